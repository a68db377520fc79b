//! Text that LaTeX prints and never runs, with no package and in any engine.

use pitstop_text::printable;

/// The letters beyond ASCII that LaTeX's default fonts have.
const LETTERS: &str = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ\
    ĂăĆćČčĎďĚěĞğİıŁłŃńŇňŐőŒœŘřŚśŞşŠšŤťŮůŰűŹźŻżŽž";

/// Any other character is shown by its code point, since it would stop pdflatex.
pub(super) fn escape(text: &str) -> String {
    let (text, mut escaped) = (printable(text), String::new());
    let mut chars = text.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => escaped.extend(['\\', c]),
            // These mean something at the start of a table's line, or join into ligatures.
            '[' | ']' | '*' => escaped.extend(['{', c, '}']),
            '-' | '\'' if chars.peek() == Some(&c) => escaped.extend([c, '{', '}']),
            '"' | '`' => escaped += &format!("\\texttt{{\\char{}}}", u32::from(c)),
            _ => match command(c) {
                Some(command) => escaped += command,
                None if c.is_ascii() || LETTERS.contains(c) => escaped.push(c),
                None => escaped += &format!("{{[U+{:04X}]}}", u32::from(c)),
            },
        }
    }
    escaped
}

fn command(c: char) -> Option<&'static str> {
    Some(match c {
        '\\' => r"\textbackslash{}",
        '~' => r"\textasciitilde{}",
        '^' => r"\textasciicircum{}",
        '<' => r"\textless{}",
        '>' => r"\textgreater{}",
        '|' => r"\textbar{}",
        '–' => r"\textendash{}",
        '—' => r"\textemdash{}",
        '…' => r"\dots{}",
        '’' => "'",
        '±' => r"$\pm$",
        '×' => r"$\times$",
        '→' => r"$\to$",
        '²' => r"$^2$",
        'µ' | 'μ' => r"$\mu$",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_comments_and_unknown_characters_become_text() {
        assert_eq!(escape(r"\input{x}"), r"\textbackslash{}input\{x\}");
        assert_eq!(escape("[1%] a_b^^5c"), r"{[}1\%{]} a\_b\textasciicircum{}\textasciicircum{}5c");
        assert_eq!(escape("GÉANT--東\n"), r"GÉANT-{}-{[U+6771]}\textbackslash{}n");
    }
}

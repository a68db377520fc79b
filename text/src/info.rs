//! Boost's INFO format, which NFD's config has: keys with a value, a section in braces, or both.

use std::iter::Peekable;
use std::str::Chars;

const MAX_DEPTH: usize = 32;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Node {
    pub key: String,
    pub value: String,
    pub line: usize,
    pub children: Vec<Node>,
}

/// A line, and what is wrong there.
pub type Mistake = (usize, String);

#[derive(PartialEq)]
enum Token {
    Text(String),
    Open,
    Close,
    LineEnd,
}

struct Tokens<'a> {
    rest: Peekable<Chars<'a>>,
    line: usize,
}

impl Tokens<'_> {
    fn skip_blanks(&mut self) {
        while self.rest.next_if(|&c| c != '\n' && c.is_ascii_whitespace()).is_some() {}
        if self.rest.peek() == Some(&';') {
            while self.rest.next_if(|&c| c != '\n').is_some() {}
        }
    }

    fn next(&mut self) -> Result<Option<Token>, String> {
        self.skip_blanks();
        let Some(sign) = self.rest.next_if(|c| "\n{}\"".contains(*c)) else {
            let word = self.until(|c| c == ';' || c.is_ascii_whitespace())?;
            return Ok((!word.is_empty()).then_some(Token::Text(word)));
        };
        Ok(Some(match sign {
            '{' => Token::Open,
            '}' => Token::Close,
            '"' => Token::Text(self.quoted()?),
            _ => {
                self.line += 1;
                Token::LineEnd
            }
        }))
    }

    fn until(&mut self, ends: impl Fn(char) -> bool) -> Result<String, String> {
        let mut text = String::new();
        while let Some(letter) = self.rest.next_if(|&c| !ends(c)) {
            text.push(match (letter == '\\').then(|| self.rest.next()) {
                None if letter == '\u{a0}' => return Err("it has a no-break space (U+00A0)".into()),
                None => letter,
                Some(Some(same @ ('"' | '\'' | '\\'))) => same,
                Some(Some('n')) => '\n',
                Some(Some('t')) => '\t',
                Some(_) => return Err("a backslash is written twice".to_owned()),
            });
        }
        Ok(text)
    }

    /// After its first quote. A backslash after the last joins it to one on the next line.
    fn quoted(&mut self) -> Result<String, String> {
        let mut text = String::new();
        loop {
            text += &self.until(|c| c == '"' || c == '\n')?;
            self.rest.next_if_eq(&'"').ok_or("a closing quote is missing")?;
            self.skip_blanks();
            if self.rest.next_if_eq(&'\\').is_none() {
                return Ok(text);
            }
            for expected in ['\n', '"'] {
                self.skip_blanks();
                self.rest.next_if_eq(&expected).ok_or("the next line must go on with the text")?;
                self.line += usize::from(expected == '\n');
            }
        }
    }
}

/// The keys at the top of a file.
pub fn parse(text: &str) -> Result<Vec<Node>, Mistake> {
    let mut tokens = Tokens { rest: text.chars().peekable(), line: 1 };
    // The sections that are open, and the innermost.
    let (mut outer, mut section) = (Vec::new(), Node::default());
    let mut awaits_value = false;
    while let Some(token) = tokens.next().map_err(|cause| (tokens.line, cause))? {
        let mistake = |cause: &str| (tokens.line, cause.to_owned());
        let is_value = std::mem::take(&mut awaits_value);
        match (token, section.children.last_mut()) {
            (Token::Text(value), Some(node)) if is_value => node.value = value,
            (Token::Text(key), _) if key.starts_with("#include") => {
                return Err(mistake("#include is not supported; put that file's text here"));
            }
            (Token::Text(key), _) if key.starts_with('#') => {
                return Err(mistake("a comment starts with `;` here, not `#`"));
            }
            (Token::Text(key), _) => {
                section.children.push(Node { key, line: tokens.line, ..Node::default() });
                awaits_value = true;
            }
            (Token::Open, _) if outer.len() >= MAX_DEPTH => {
                return Err(mistake(&format!("sections are nested more than {MAX_DEPTH} deep")));
            }
            (Token::Open, _) => {
                let opened = section.children.pop().filter(|node| node.children.is_empty());
                let opened = opened.ok_or_else(|| mistake("`{` needs a key before it"))?;
                outer.push(std::mem::replace(&mut section, opened));
            }
            (Token::Close, _) => {
                let parent = outer.pop().ok_or_else(|| mistake("this `}` closes nothing"))?;
                let closed = std::mem::replace(&mut section, parent);
                section.children.push(closed);
            }
            (Token::LineEnd, _) => {}
        }
    }
    match outer.is_empty() {
        true => Ok(section.children),
        false => Err((section.line, format!("the section `{}` has no `}}`", section.key))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(nodes: &[Node]) -> String {
        let show =
            |it: &Node| format!("{}:{}={}({})", it.line, it.key, it.value, shown(&it.children));
        nodes.iter().map(show).collect()
    }

    #[test]
    fn keys_values_and_sections_are_read_with_their_lines() {
        let text =
            "; note\na\n{\n  b 1 ; note\n  * \"\"\n  c \"x; \\\"y\" \\\n \"z\"\n}\nd { e f }";
        assert_eq!(shown(&parse(text).unwrap()), "2:a=(4:b=1()5:*=()6:c=x; \"yz())9:d=(9:e=f())");
    }

    #[test]
    fn a_mistake_names_its_line() {
        for (text, line, cause) in [
            ("a\n{\nb {\n}", 1, "`a` has no `}`"),
            ("a b\n}", 2, "closes nothing"),
            ("\n{", 2, "needs a key"),
            ("a \"b\nc", 1, "closing quote"),
            ("a\n#include \"b\"", 2, "#include"),
            (&"a {\n".repeat(40), 33, "nested"),
        ] {
            let mistake = parse(text).unwrap_err();
            assert!(mistake.0 == line && mistake.1.contains(cause), "{text}: {mistake:?}");
        }
    }
}

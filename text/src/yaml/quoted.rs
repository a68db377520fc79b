//! Reads `"5"` as 5 and `"true"` as true wherever that is the type wanted, since templates and
//! other programs quote everything.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, EnumAccess, Error, MapAccess, SeqAccess, Visitor};

/// Wraps a deserializer, and in turn all that it hands on.
pub(super) struct Unquoting<T>(pub(super) T);

/// Wraps a visitor. `unquotes` is set where a number or a flag is wanted.
struct Visiting<V> {
    visitor: V,
    unquotes: bool,
}

macro_rules! pass_on {
    ($($method:ident($($argument:ident: $type:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $($argument: $type,)* visitor: V) -> Result<V::Value, D::Error> {
            self.0.$method($($argument,)* Visiting { visitor, unquotes: false })
        }
    )*};
}

macro_rules! unquote {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
            self.0.deserialize_any(Visiting { visitor, unquotes: true })
        }
    )*};
}

type Names = &'static [&'static str];

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Unquoting<D> {
    type Error = D::Error;

    unquote! {
        deserialize_bool deserialize_f32 deserialize_f64
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64
    }

    pass_on! {
        deserialize_any() deserialize_ignored_any() deserialize_identifier()
        deserialize_char() deserialize_str() deserialize_string()
        deserialize_bytes() deserialize_byte_buf()
        deserialize_option() deserialize_unit() deserialize_seq() deserialize_map()
        deserialize_unit_struct(name: &'static str)
        deserialize_newtype_struct(name: &'static str)
        deserialize_tuple(len: usize)
        deserialize_tuple_struct(name: &'static str, len: usize)
        deserialize_struct(name: &'static str, fields: Names)
        deserialize_enum(name: &'static str, variants: Names)
    }
}

macro_rules! visit {
    ($($method:ident($($value:ident: $type:ty)?))*) => {$(
        fn $method<E: Error>(self, $($value: $type)?) -> Result<V::Value, E> {
            self.visitor.$method($($value)?)
        }
    )*};
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Visiting<V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.visitor.expecting(f)
    }

    visit! {
        visit_bool(value: bool) visit_f64(value: f64) visit_none() visit_unit()
        visit_i64(value: i64) visit_i128(value: i128) visit_u64(value: u64) visit_u128(value: u128)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<V::Value, E> {
        let (visitor, bare) = (self.visitor, if self.unquotes { text.trim() } else { "" });
        if let Ok(number) = bare.parse() {
            visitor.visit_u64(number)
        } else if let Ok(number) = bare.parse() {
            visitor.visit_i64(number)
        } else if let Some(number) = bare.parse().ok().filter(|number: &f64| number.is_finite()) {
            visitor.visit_f64(number)
        } else if let Ok(flag) = bare.parse() {
            visitor.visit_bool(flag)
        } else {
            visitor.visit_str(text)
        }
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.visitor.visit_some(Unquoting(inner))
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.visitor.visit_newtype_struct(Unquoting(inner))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<V::Value, A::Error> {
        self.visitor.visit_seq(Unquoting(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<V::Value, A::Error> {
        self.visitor.visit_map(Unquoting(map))
    }

    fn visit_enum<A: EnumAccess<'de>>(self, variant: A) -> Result<V::Value, A::Error> {
        self.visitor.visit_enum(variant)
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Unquoting<S> {
    type Value = S::Value;

    fn deserialize<D: Deserializer<'de>>(self, inner: D) -> Result<S::Value, D::Error> {
        self.0.deserialize(Unquoting(inner))
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Unquoting<A> {
    type Error = A::Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.0.next_element_seed(Unquoting(seed))
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Unquoting<A> {
    type Error = A::Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.0.next_key_seed(seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.0.next_value_seed(Unquoting(seed))
    }
}

#[cfg(test)]
mod tests {
    use crate::yaml::{Document, List};

    #[derive(Debug, PartialEq, serde::Deserialize)]
    struct Settings {
        name: String,
        share: Option<f64>,
        flag: bool,
        one: List<u32>,
        several: Vec<List<i8>>,
    }

    fn parse(text: &str) -> Result<Settings, String> {
        Document::new("f", text.to_owned()).and_then(|it| it.parse()).map_err(|e| e.to_string())
    }

    #[test]
    fn quotes_change_no_number_and_no_number_changes_a_text() {
        let quoted = "name: '007'\nshare: '0.5'\nflag: 'true'\none: '7'\nseveral: [['-1', 2]]";
        let (one, several) = (List(vec![7]), vec![List(vec![-1, 2])]);
        let expected = Settings { name: "007".into(), share: Some(0.5), flag: true, one, several };
        assert_eq!(parse(quoted).as_ref(), Ok(&expected));
        assert_eq!(parse(&quoted.replace('\'', "")), Ok(expected));
        let error = parse(&quoted.replace("0.5", "half")).unwrap_err();
        assert!(error.starts_with("f, line 2: share: invalid type: string \"half\""), "{error}");
    }

    #[test]
    fn an_error_never_quotes_a_whole_file() {
        assert!(parse(&"a line of some log\n".repeat(9999)).unwrap_err().len() < 400);
    }
}

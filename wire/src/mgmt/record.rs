//! Management records are flat lists of fields, so one macro gives each its codec.

use crate::tlv::{self, Elements};
use crate::{Name, NameRef, WireError};

/// A management record. Fields are written in NFD's order and read in any.
pub trait Record: Sized {
    /// The TLV type around the fields.
    const KIND: u32;

    /// Appends the fields alone.
    fn encode_fields(&self, out: &mut Vec<u8>);

    /// Reads the fields alone. Unknown ones are skipped.
    fn parse_fields(fields: &[u8]) -> Result<Self, WireError>;

    /// Appends the whole element.
    fn encode(&self, out: &mut Vec<u8>) {
        tlv::put_nested(out, Self::KIND, |out| self.encode_fields(out));
    }

    fn to_vec(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.encode(&mut out);
        out
    }

    /// Reads exactly one element.
    fn parse(wire: &[u8]) -> Result<Self, WireError> {
        Self::parse_fields(tlv::expect(Self::KIND, wire)?.value)
    }

    /// Reads a dataset of these records.
    fn parse_all(dataset: &[u8]) -> Result<Vec<Self>, WireError> {
        Elements(dataset).map(|element| Self::parse(element?.wire)).collect()
    }
}

/// What one element can hold.
pub(super) trait Value: Sized {
    fn put(&self, kind: u32, out: &mut Vec<u8>);
    fn read(value: &[u8]) -> Option<Self>;
}

impl Value for u64 {
    fn put(&self, kind: u32, out: &mut Vec<u8>) {
        tlv::put_number(out, kind, *self);
    }

    fn read(value: &[u8]) -> Option<Self> {
        tlv::number(value)
    }
}

impl Value for String {
    fn put(&self, kind: u32, out: &mut Vec<u8>) {
        tlv::put(out, kind, self.as_bytes());
    }

    fn read(value: &[u8]) -> Option<Self> {
        Some(String::from_utf8_lossy(value).into_owned())
    }
}

impl Value for Name {
    fn put(&self, kind: u32, out: &mut Vec<u8>) {
        tlv::put(out, kind, self.view().as_bytes());
    }

    fn read(value: &[u8]) -> Option<Self> {
        NameRef::parse(value).ok().map(NameRef::to_name)
    }
}

impl<R: Record> Value for R {
    fn put(&self, kind: u32, out: &mut Vec<u8>) {
        tlv::put_nested(out, kind, |out| self.encode_fields(out));
    }

    fn read(value: &[u8]) -> Option<Self> {
        R::parse_fields(value).ok()
    }
}

/// A value that is required, optional or repeated.
pub(super) trait Field: Sized {
    type Item: Value;
    fn items(&self) -> &[Self::Item];
    fn from_items(items: Vec<Self::Item>) -> Option<Self>;

    fn put_all(&self, kind: u32, out: &mut Vec<u8>) {
        self.items().iter().for_each(|item| item.put(kind, out));
    }

    fn find(kind: u32, fields: &[u8]) -> Result<Self, WireError> {
        let mut items = Vec::new();
        for element in Elements(fields) {
            let element = element?;
            if element.kind == kind {
                items.push(Self::Item::read(element.value).ok_or(WireError::Invalid(kind))?);
            }
        }
        Self::from_items(items).ok_or(WireError::Missing(kind))
    }
}

impl<V: Value> Field for V {
    type Item = V;

    fn items(&self) -> &[V] {
        std::slice::from_ref(self)
    }

    fn from_items(items: Vec<V>) -> Option<Self> {
        items.into_iter().next()
    }
}

impl<V: Value> Field for Option<V> {
    type Item = V;

    fn items(&self) -> &[V] {
        self.as_slice()
    }

    fn from_items(items: Vec<V>) -> Option<Self> {
        Some(items.into_iter().next())
    }
}

impl<V: Value> Field for Vec<V> {
    type Item = V;

    fn items(&self) -> &[V] {
        self
    }

    fn from_items(items: Vec<V>) -> Option<Self> {
        Some(items)
    }
}

/// Declares a record with its TLV type, and its fields with theirs. Each field gets a setter.
macro_rules! record {
    ($(#[$doc:meta])* $name:ident = $kind:literal {
        $($(#[$field_doc:meta])* $field:ident: $type:ty = $field_kind:literal,)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$field_doc])* pub $field: $type,)*
        }

        impl $name {
            $(#[must_use]
            pub fn $field(mut self, value: impl Into<$type>) -> Self {
                self.$field = value.into();
                self
            })*
        }

        impl crate::mgmt::Record for $name {
            const KIND: u32 = $kind;

            fn encode_fields(&self, out: &mut Vec<u8>) {
                $(crate::mgmt::record::Field::put_all(&self.$field, $field_kind, out);)*
            }

            fn parse_fields(fields: &[u8]) -> Result<Self, crate::WireError> {
                Ok(Self { $($field: crate::mgmt::record::Field::find($field_kind, fields)?,)* })
            }
        }
    };
}

//! The declarations of blocks, pin sets, enums and table rows. See `docs/writing-blocks.md`.
//!
//! Defaults and ranges are kept as the text that was written, and read like values in a project
//! file when the type is first used. That keeps the expansion small, and each family's property
//! check reads them all.

/// Declares a block type: its pins, and `Name::TYPE` for the family's list.
#[macro_export]
macro_rules! block {
    (
        $(#[doc = $doc:literal])+
        $vis:vis $name:ident($type:literal, $group:expr) { $($pins:tt)* }
        $(. $method:ident($($argument:tt)*))*
    ) => {
        $crate::pins! { $(#[doc = $doc])+ $vis $name { $($pins)* } }

        impl $name {
            $vis const TYPE: $crate::BlockType =
                $crate::BlockType::new::<Self, _>($type, $group, concat!($($doc, "\n"),+))
                $(. $method($($argument)*))*;
        }
    };
}

/// Declares pins that several block types include with `set name: Type;`.
#[macro_export]
macro_rules! pins {
    (
        $(#[$attribute:meta])*
        $vis:vis $name:ident {
            $(
                $role:ident $pin:ident $([$($count:tt)+])? : $type:ty
                $(= $default:literal)? $([$($range:tt)+])? $(, $doc:literal)?;
            )*
        }
    ) => {
        $(#[$attribute])*
        // A pin may be there only for a screen or for another block to read.
        #[allow(dead_code)]
        #[derive(Clone, Copy)]
        $vis struct $name {
            $($vis $pin: $crate::__handle!($crate::role::$role<$type>; $($($count)+)?),)*
        }

        impl $name {
            #[doc(hidden)]
            $vis const fn place(_next: &mut u16, _count: &str) -> Self {
                Self {
                    $($pin: <$crate::__handle!($crate::role::$role<$type>; $($($count)+)?)>::place(
                        _next,
                        stringify!($($($count)+)?),
                    ),)*
                }
            }
        }

        impl $crate::PinSet for $name {
            const PINS: &'static Self = &Self::place(&mut 0, "");
            const WIDTH: u16 = {
                let mut next = 0;
                Self::place(&mut next, "");
                next
            };
        }

        impl $crate::macro_support::Declared for $name {
            const CONTENT: &'static $crate::macro_support::Content =
                &$crate::macro_support::Content::Set(&[$($crate::macro_support::Declaration {
                    role: stringify!($role),
                    name: stringify!($pin),
                    count: stringify!($($($count)+)?),
                    default: stringify!($($default)?),
                    range: stringify!($($($range)+)?),
                    doc: concat!($($doc)?),
                    content: <$crate::role::$role<$type> as $crate::macro_support::Declared>::CONTENT,
                },)*]);
        }
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __handle {
    ($pin:ty;) => { $pin };
    ($pin:ty; $count:literal) => { $crate::Run<$pin> };
    ($pin:ty; $($count:tt)+) => { $crate::Series<$pin> };
}

/// Declares an enum for pins and states. The first word is the default.
#[macro_export]
macro_rules! words {
    (
        $(#[$attribute:meta])*
        $vis:vis $name:ident { $($(#[$variant_attribute:meta])* $variant:ident = $word:literal),+ $(,)? }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        $vis enum $name { $($(#[$variant_attribute])* $variant),+ }

        impl $name {
            const VARIANTS: &'static [Self] = &[$(Self::$variant),+];
            const WORDS: &'static [&'static str] = &[$($word),+];
        }

        impl Default for $name {
            fn default() -> Self {
                Self::VARIANTS[0]
            }
        }

        impl $crate::PinType for $name {
            type Get<'a> = Self;
            const KIND: $crate::Kind = $crate::Kind::Enum(Self::WORDS);

            #[inline]
            fn get(bits: u64, _: &[$crate::macro_support::Object]) -> Self {
                Self::VARIANTS.get(bits as usize).copied().unwrap_or_default()
            }

            fn from_value(value: &$crate::Value) -> Self {
                Self::VARIANTS[$crate::macro_support::word_index(Self::WORDS, value)]
            }
        }

        impl $crate::Plain for $name {
            #[inline]
            fn to_slot(self) -> Option<u64> {
                Some(self as u64)
            }
        }

        impl $crate::macro_support::serde::Serialize for $name {
            fn serialize<S: $crate::macro_support::serde::Serializer>(
                &self,
                serializer: S,
            ) -> ::std::result::Result<S::Ok, S::Error> {
                serializer.serialize_u8(*self as u8)
            }
        }

        impl<'de> $crate::macro_support::serde::Deserialize<'de> for $name {
            fn deserialize<D: $crate::macro_support::serde::Deserializer<'de>>(
                deserializer: D,
            ) -> ::std::result::Result<Self, D::Error> {
                <u8 as $crate::macro_support::serde::Deserialize>::deserialize(deserializer)
                    .map(|index| <Self as $crate::PinType>::get(index.into(), &[]))
            }
        }
    };
}

/// Declares the row of a table parameter, whose pin has the type `Vec<Row>`.
#[macro_export]
macro_rules! row {
    (
        $(#[$attribute:meta])*
        $vis:vis $name:ident {
            $(
                $field:ident $([$count:literal])? : $type:ty
                $(= $default:literal)? $([$($range:tt)+])?, $doc:literal;
            )+
        }
    ) => {
        $(#[$attribute])*
        // A field may be there only for a screen to read.
        #[allow(dead_code)]
        #[derive(Clone, Debug, PartialEq)]
        $vis struct $name { $($vis $field: $crate::__field!(type $type; $($count)?),)+ }

        impl $crate::PinType for $name {
            type Get<'a> = &'a Self;
            const KIND: $crate::Kind = $crate::Kind::Row(&[$($crate::Field {
                name: stringify!($field),
                count: $crate::__field!(count $($count)?),
                kind: <$type as $crate::PinType>::KIND,
                default: stringify!($($default)?),
                range: stringify!($($($range)+)?),
                doc: $doc,
            },)+]);

            fn get(bits: u64, objects: &[$crate::macro_support::Object]) -> &Self {
                $crate::macro_support::object(bits, objects)
            }

            fn from_value(row: &$crate::Value) -> Self {
                Self { $($field: $crate::__field!(read row $field $type; $($count)?),)+ }
            }
        }
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __field {
    (type $type:ty;) => {
        $type
    };
    (type $type:ty; $count:literal) => {
        [$type; $count]
    };
    (count) => {
        0
    };
    (count $count:literal) => {
        $count
    };
    (read $row:ident $field:ident $type:ty;) => {
        <$type as $crate::PinType>::from_value($crate::macro_support::field(
            $row,
            stringify!($field),
            0,
        ))
    };
    (read $row:ident $field:ident $type:ty; $count:literal) => {
        ::std::array::from_fn(|index| {
            let value = $crate::macro_support::field($row, stringify!($field), index + 1);
            <$type as $crate::PinType>::from_value(value)
        })
    };
}

#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod units;

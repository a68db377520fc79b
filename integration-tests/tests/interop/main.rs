//! Other people's NDN software against Pitstop. Every test is ignored: `.ci/interop-setup`
//! installs the libraries, and the tests named `nfd_` and `nlsr_` need those programs on `PATH`.

mod browser;
mod libraries;
mod nfd;
mod nfd_links;
mod nlsr;

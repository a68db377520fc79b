//! Other people's NDN software against Pitstop. Every test is ignored: `.ci/interop-setup`
//! installs the libraries, and the tests named `nfd_` need NFD and ndn-tools on `PATH`.

mod libraries;
mod nfd;

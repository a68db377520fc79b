fn main() -> std::process::ExitCode {
    pitstop::main(pitstop::cs::Registry::builtin())
}

fn main() -> std::process::ExitCode {
    rimlab::main()
}

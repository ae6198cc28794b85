//! `rimlab sim`.

use std::{
    net::{IpAddr, Ipv4Addr, TcpListener},
    path::PathBuf,
};

use clap::builder::PossibleValuesParser;

use super::{summary, terminal};
use crate::{
    bench::BenchFile,
    diagnostic::Diagnostic,
    formats,
    link::{Address, Clock},
    run::Table,
    sim::{self, Protocol, Simulator},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// The bench to simulate, with the model in its `simulator` section [default: the paper's]
    #[arg(long, value_name = "FILE")]
    bench: Option<PathBuf>,
    /// Where to write the bench file for the served instruments
    #[arg(long, value_name = "FILE", default_value = "sim-bench.yaml")]
    out: PathBuf,
    /// The maker, family or model to imitate; may be repeated [default: each entry's driver, or keysight]
    #[arg(long, value_parser = PossibleValuesParser::new(sim::makers()))]
    dialect: Vec<String>,
    /// The protocol to serve
    #[arg(long, value_enum, default_value = "socket")]
    link: Protocol,
    /// Take as long as real instruments would
    #[arg(long)]
    real_time: bool,
    /// The first instrument's port; the others follow [default: any free ones]
    #[arg(long)]
    port: Option<u16>,
    /// The address to listen on
    #[arg(long, value_name = "IP", default_value_t = Ipv4Addr::LOCALHOST.into())]
    bind: IpAddr,
}

pub fn serve(arguments: &Arguments) -> Result<(), Diagnostic> {
    let file = arguments
        .bench
        .as_deref()
        .map_or_else(BenchFile::paper, BenchFile::read)?;
    let out = &arguments.out;
    if out.exists() && !formats::read_bytes(out)?.starts_with(BenchFile::SERVED_MARK.as_bytes()) {
        return Err(Diagnostic::new(format!(
            "{} exists, and `rimlab sim` did not write it",
            out.display()
        ))
        .help("give --out another name"));
    }
    let mut wiring = file.wiring();
    for port in &mut wiring.ports {
        port.dialect = arguments
            .dialect
            .iter()
            .rev()
            .find_map(|name| sim::dialect_of_maker(port.place, name))
            .unwrap_or(port.dialect);
    }
    let simulator = Simulator::new(
        &file.model(),
        &wiring,
        if arguments.real_time {
            Clock::real()
        } else {
            Clock::simulated()
        },
    );
    let host: IpAddr = if arguments.bind.is_unspecified() {
        Ipv4Addr::LOCALHOST.into()
    } else {
        arguments.bind
    };
    let listen = |index: usize| {
        let port = arguments
            .port
            .filter(|&first| first > 0)
            .map_or(0, |first| first.saturating_add(index as u16));
        let serve = || {
            let listener = TcpListener::bind((arguments.bind, port))?;
            let host = if host.is_ipv6() {
                format!("[{host}]")
            } else {
                host.to_string()
            };
            let address = arguments
                .link
                .address(&host, listener.local_addr()?.port())
                .parse()
                .map_err(std::io::Error::other)?;
            sim::serve(&simulator, index, arguments.link, listener).map(|()| address)
        };
        serve().map_err(|error: std::io::Error| {
            Diagnostic::new(format!(
                "cannot listen on {}, port {port}: {error}",
                arguments.bind
            ))
        })
    };
    let addresses = (0..wiring.ports.len())
        .map(listen)
        .collect::<Result<Vec<Address>, _>>()?;
    formats::write_bytes(out, file.served_at(&wiring.ports, &addresses)?)?;

    let rows = wiring.ports.iter().zip(&addresses).map(|(port, address)| {
        vec![
            port.role.clone(),
            port.dialect.family.into(),
            address.to_string(),
        ]
    });
    let columns = ["Role", "Family", "Address"].map(String::from).into();
    terminal::out(&summary::table(&Table {
        title: format!("SIMULATED: {}", file.name()),
        columns,
        rows: rows.collect(),
    }));
    terminal::out(&format!(
        "\nServing until Ctrl-C. Try: rimlab run sftt --bench {}",
        out.display()
    ));
    loop {
        std::thread::park();
    }
}

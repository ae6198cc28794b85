//! `rimlab serve`.

use std::net::{IpAddr, Ipv4Addr, TcpListener};

use super::{BenchChoice, header, terminal};
use crate::{
    diagnostic::Diagnostic,
    serve::{self, Access, Project},
};

#[derive(clap::Args)]
#[command(after_help = "The token is new at each start, unless RIMLAB_TOKEN gives one.")]
pub struct Arguments {
    #[command(flatten)]
    bench: BenchChoice,
    /// The port; 0 picks a free one
    #[arg(long, default_value_t = 8420)]
    port: u16,
    /// The address to listen on. On any other than loopback, the page can only watch
    #[arg(long, value_name = "IP", default_value_t = Ipv4Addr::LOCALHOST.into())]
    listen: IpAddr,
    /// Let the page start and steer runs, also when it does not listen on loopback
    #[arg(long)]
    allow_control: bool,
    /// Let the page only watch, also on loopback
    #[arg(long, conflicts_with = "allow_control")]
    view_only: bool,
    /// A name by which browsers reach this computer; may be repeated
    #[arg(long, value_name = "NAME")]
    host_name: Vec<String>,
}

pub fn serve(arguments: &Arguments) -> Result<(), Diagnostic> {
    let (bench, Arguments { listen, port, .. }) = (arguments.bench.path()?, arguments);
    let project = Project::new(bench, header::login_name())?;
    let listener = TcpListener::bind((*listen, *port))
        .and_then(|listener| Ok((listener.local_addr()?, listener)))
        .map_err(|error| {
            Diagnostic::new(format!("cannot listen on port {port} of {listen}: {error}"))
                .help("give another --port, or --port 0")
        });
    let (address, listener) = listener?;
    let can_control = arguments.allow_control || listen.is_loopback() && !arguments.view_only;
    let access = Access::new(
        address,
        arguments.host_name.clone(),
        can_control,
        std::env::var("RIMLAB_TOKEN").ok(),
    )?;
    terminal::out(&access.page_address());
    terminal::err(if can_control {
        "Open that address in a browser. Whoever has it can switch RF on. Ctrl-C ends this server, but not a run."
    } else {
        "Open that address in a browser. The page can only watch."
    });
    if !listen.is_loopback() {
        tracing::warn!("the page is not encrypted, so its token can be read on the network");
    }
    serve::serve(listener, access, project)
        .map_err(|error| Diagnostic::new(format!("the server failed: {error}")))
}

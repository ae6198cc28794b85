//! `rimlab resume`.

use std::{path::PathBuf, sync::Arc};

use super::{
    earlier,
    header::{login_name, timestamp},
    launch::Launch,
    logging::Log,
    signals,
};
use crate::{
    bench::{BenchFile, Locks},
    diagnostic::Diagnostic,
    formats::digest,
    run::{Break, JOURNAL, Record, Run, seal::Seal},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of a run that was stopped, killed, or ended in error
    run: PathBuf,
    /// The same bench at other addresses [default: the bench file as the run has kept it]
    #[arg(long, value_name = "FILE")]
    bench: Option<PathBuf>,
    /// Who resumes the test, for the report [default: the login name]
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
}

pub fn resume(arguments: &Arguments, log: &Log) -> Result<u8, Diagnostic> {
    let (record, shown) = (Record::read(&arguments.run)?, arguments.run.display());
    if record.header.replay_of.is_some() {
        return Err(Diagnostic::new(format!(
            "{shown} is a replay, which cannot go on with instruments"
        )));
    }
    if record.header.live {
        return Err(Diagnostic::new(format!(
            "{shown} is a live session, which has no script to go on with"
        )));
    }
    if record.is_complete() {
        let complete = Diagnostic::new(format!(
            "{shown} ran to its end, so there is nothing to resume"
        ));
        return Err(complete.help(format!("`rimlab report {shown}` writes its report again")));
    }
    if let Some((path, copy)) = earlier::changed_script(&record) {
        let changed = Diagnostic::new(format!(
            "{} has changed since the run began",
            path.display()
        ));
        return Err(changed.help(format!(
            "put it back as it is in {}, or start a new run",
            arguments.run.join(copy).display()
        )));
    }
    let kept = earlier::bench(&record)?;
    let file = arguments
        .bench
        .as_deref()
        .map_or_else(|| Ok(kept.clone()), BenchFile::read)?;
    if !file.is_same_bench(&kept) {
        let other = Diagnostic::new(format!(
            "{} is not the bench that the run began on",
            file.text.name
        ));
        return Err(other
            .note("only addresses, adapters, serial settings, timeouts and retries may differ"));
    }
    let mut warnings = file.check_calibration(jiff::Zoned::now().date())?;
    // The run is sealed anew when it ends, which must not hide a change made meanwhile.
    if let Ok(Some(seal)) = Seal::read(&arguments.run)
        && seal.journal() != digest::of_file(&arguments.run.join(JOURNAL))?
    {
        warnings
            .push("the journal had changed between the break and resuming: it was not the one that was sealed".into());
    }
    let _locks = Locks::for_run(&file)?;
    let folder = earlier::enter_directory(&record, &arguments.run);
    let program = Arc::new(earlier::program(&record)?);
    drop(record);
    let interruption = Break {
        resumed: timestamp(&jiff::Zoned::now()),
        reason:
            "the journal ends without a reason, as it does after a kill, a power cut or a full disk"
                .into(),
        measured: 0,
        operator: arguments.operator.clone().or_else(login_name),
    };
    let (cancel, run) = (signals::catch()?, Run::resume(&folder, interruption)?);
    Launch {
        warnings,
        ..Launch::new(program, file, run, cancel)
    }
    .go(log)
}

//! A file per command. Each has an `Args`, whose doc comment is its help, and a `run`.

mod ack;
mod alarms;
mod apply;
mod arbiter;
mod backup;
mod blocks;
mod chaos;
mod check;
mod completions;
mod confirm;
mod console;
mod demo;
mod device;
mod doctor;
mod force;
mod get;
mod history;
mod init;
mod journal;
mod maintenance;
mod man;
mod member;
mod new;
mod node;
mod peer;
mod plant;
mod pull;
mod record;
mod recover;
mod replay;
mod restore;
mod revisions;
mod rollback;
mod schema;
mod set;
mod shelve;
mod simulate;
mod status;
mod switchover;
mod test;
mod unforce;
mod user;
mod watch;

macro_rules! commands {
    ($($variant:ident => $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub(crate) enum Command {
            $($variant($module::Args),)*
        }

        impl Command {
            pub(crate) fn run(self, context: &crate::Context) -> anyhow::Result<()> {
                match self {
                    $(Self::$variant(args) => $module::run(args, context),)*
                }
            }
        }
    };
}

// In the order of `--help`.
commands! {
    // Offline.
    Demo => demo,
    New => new,
    Check => check,
    Test => test,
    Simulate => simulate,
    Replay => replay,
    Chaos => chaos,
    Blocks => blocks,
    Schema => schema,

    // Running a cluster.
    Init => init,
    Node => node,
    Status => status,
    Console => console,
    Apply => apply,
    Get => get,
    Set => set,
    Watch => watch,
    Switchover => switchover,
    Alarms => alarms,
    Ack => ack,
    Shelve => shelve,
    Journal => journal,
    History => history,
    Record => record,
    Force => force,
    Unforce => unforce,

    // Changing a cluster.
    Confirm => confirm,
    Rollback => rollback,
    Revisions => revisions,
    Pull => pull,
    Maintenance => maintenance,
    Member => member,
    Peer => peer,
    Backup => backup,
    Restore => restore,
    Recover => recover,
    User => user,

    // Tools.
    Doctor => doctor,
    Device => device,
    Plant => plant,
    Arbiter => arbiter,
    Completions => completions,
    Man => man,
}

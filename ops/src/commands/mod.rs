//! A file per command. Each has an `Args`, whose doc comment is its help, and a `run`.

mod completions;
mod init;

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

    // Running a cluster.
    Init => init,

    // Changing a cluster.

    // Tools.
    Completions => completions,
}

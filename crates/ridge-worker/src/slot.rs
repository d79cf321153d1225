//! The worker's side of a slot process.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use ridge_api::work::{Failure, FailureClass, Outcome};
use ridge_calculators::host::{DIRECTORY_PREFIX, LOG, Order};
use ridge_calculators::internal::{SAMPLING_PREFIX, SamplingOrder};
use ridge_calculators::{SECRETS, thread_variables};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};

/// Runs one order at a time in a child process, which is started when needed and kept between orders.
pub struct Slot {
    executable: PathBuf,
    scratch: PathBuf,
    process: Option<Process>,
}

/// Dropping it ends its whole process group and removes its directory.
struct Process {
    child: Child,
    group: Pid,
    orders: ChildStdin,
    answers: BufReader<ChildStdout>,
    directory: TempDir,
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = killpg(self.group, Signal::SIGKILL);
        // A dying program may still write a file, and then the first tries fail.
        for _ in 0..100 {
            let ended = !matches!(self.child.try_wait(), Ok(None));
            if ended && (std::fs::remove_dir_all(self.directory.path()).is_ok() || !self.directory.path().exists()) {
                break;
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

impl Slot {
    /// `executable` is the `ridge` binary.
    pub fn new(executable: &Path, scratch: &Path) -> Self {
        Self { executable: executable.into(), scratch: scratch.into(), process: None }
    }

    fn start(&self, threads: u32) -> std::io::Result<Process> {
        let directory = tempfile::Builder::new().prefix(DIRECTORY_PREFIX).tempdir_in(&self.scratch)?;
        let mut command = Command::new(&self.executable);
        command
            .arg("slot")
            .current_dir(directory.path())
            .process_group(0)
            .envs(thread_variables(threads))
            .env("OMP_STACKSIZE", "1G");
        for secret in SECRETS {
            command.env_remove(secret);
        }
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (orders, answers) =
            (child.stdin.take().expect("it is piped"), BufReader::new(child.stdout.take().expect("it is piped")));
        Ok(Process {
            group: Pid::from_raw(child.id().expect("it has just started") as i32),
            child,
            orders,
            answers,
            directory,
        })
    }

    /// Dropping the future stops the calculation.
    pub async fn run(&mut self, order: &Order, limit: Duration) -> Outcome {
        let line = serde_json::to_string(order).expect("plain data");
        self.exchange(line, &order.program, order.resources.threads, limit).await
    }

    /// The same for a piece of numerics.
    pub(crate) async fn sample(&mut self, order: &SamplingOrder, limit: Duration) -> Outcome {
        let line = format!("{SAMPLING_PREFIX}{}", serde_json::to_string(order).expect("plain data"));
        self.exchange(line, "Ridge's numerics", order.threads, limit).await
    }

    async fn exchange(&mut self, mut line: String, program: &str, threads: u32, limit: Duration) -> Outcome {
        let failed =
            |class, message: String, output: &str| Outcome::Failed(Failure::new(class, message).with_output(output));
        let mut process = match self.process.take().map_or_else(|| self.start(threads), Ok) {
            Ok(process) => process,
            Err(error) => {
                return failed(
                    FailureClass::Crash,
                    format!("cannot start a slot in {}: {error}", self.scratch.display()),
                    "",
                );
            }
        };
        let exchange = async {
            let mut answer = String::new();
            line.push('\n');
            process.orders.write_all(line.as_bytes()).await.ok()?;
            process.answers.read_line(&mut answer).await.ok()?;
            serde_json::from_str(&answer).ok()
        };
        let answer = tokio::time::timeout(limit, exchange).await;
        let log = || {
            String::from_utf8_lossy(&std::fs::read(process.directory.path().join(LOG)).unwrap_or_default()).into_owned()
        };
        match answer {
            // After a failure the process may be in any state, so it is not kept.
            Ok(Some(Outcome::Failed(failure))) if failure.output.is_empty() => {
                Outcome::Failed(failure.with_output(&log()))
            }
            Ok(Some(failed @ Outcome::Failed(_))) => failed,
            Ok(Some(outcome)) => {
                self.process = Some(process);
                outcome
            }
            Ok(None) => {
                let output = log();
                let _ = killpg(process.group, Signal::SIGKILL);
                let status =
                    process.child.wait().await.map_or_else(|error| error.to_string(), |status| status.to_string());
                failed(FailureClass::Crash, format!("the slot running {program} ended with {status}"), &output)
            }
            Err(_) => failed(
                FailureClass::TimeLimit,
                format!("{program} ran past its limit of {:.0} s", limit.as_secs_f64()),
                &log(),
            ),
        }
    }
}

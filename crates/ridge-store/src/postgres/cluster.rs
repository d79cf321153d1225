//! Creating, starting and stopping the private cluster.

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, Uid, User, geteuid, gethostname};
use sqlx::{Connection, PgConnection};
use tokio::process::{Child, Command};

use super::{Error, Programs, run};

pub(super) const FOLDER: &str = "postgres";
const PID_FILE: &str = "postmaster.pid";
/// Recovery after a crash can be slow.
const PATIENCE: Duration = Duration::from_secs(300);
const POLL: Duration = Duration::from_millis(5);

pub(super) fn url(socket: &Path) -> String {
    let host: String = url::form_urlencoded::byte_serialize(socket.as_os_str().as_encoded_bytes()).collect();
    format!("postgres://ridge@localhost:5432/postgres?sslmode=disable&host={host}")
}

/// The process and socket directory of the server that runs in `folder` on this host.
pub(super) fn postmaster(folder: &Path) -> Option<(Pid, PathBuf)> {
    let text = fs::read_to_string(folder.join(PID_FILE)).ok()?;
    let pid: i32 = text.lines().next()?.trim().parse().ok()?;
    // After a reboot the number may be another program's. Without leave to see its directory, its name must do.
    let ours = match fs::metadata(format!("/proc/{pid}/cwd")) {
        Ok(there) => fs::metadata(folder).is_ok_and(|here| (here.dev(), here.ino()) == (there.dev(), there.ino())),
        Err(_) => fs::read_to_string(format!("/proc/{pid}/cmdline"))
            .is_ok_and(|line| text.lines().nth(4).is_some_and(|socket| !socket.is_empty() && line.contains(socket))),
    };
    ours.then(|| (Pid::from_raw(pid), text.lines().nth(4).unwrap_or_default().into()))
}

fn other_owner(folder: PathBuf, rightful: Uid) -> Error {
    let account = User::from_uid(rightful).ok().flatten().map_or(rightful.to_string(), |user| user.name);
    Error::OtherOwner { folder, account }
}

pub(super) struct Cluster {
    data: PathBuf,
    programs: Programs,
    /// Whom Postgres runs as, if ridge runs as root.
    account: Option<User>,
    /// Short, as a socket's path must be, and closed to other users.
    socket: PathBuf,
    child: Option<Child>,
}

impl Cluster {
    pub(super) fn new(data: &Path) -> Result<Self, Error> {
        let major = fs::read_to_string(data.join(FOLDER).join("PG_VERSION")).ok();
        let unprivileged =
            || ["postgres", "nobody"].into_iter().find_map(|name| User::from_name(name).ok()?).ok_or(Error::NoAccount);
        Ok(Self {
            data: data.into(),
            programs: Programs::find("postgres", major.as_deref().map(str::trim))?,
            account: geteuid().is_root().then(unprivileged).transpose()?,
            socket: format!("/tmp/ridge-postgres-{}", hex::encode(rand::random::<[u8; 8]>())).into(),
            child: None,
        })
    }

    pub(super) fn socket(&self) -> &Path {
        &self.socket
    }

    fn folder(&self) -> PathBuf {
        self.data.join(FOLDER)
    }

    pub(super) fn is_running(&mut self) -> bool {
        match &mut self.child {
            Some(child) => matches!(child.try_wait(), Ok(None)),
            None => postmaster(&self.folder()).is_some(),
        }
    }

    fn make_private_directory(&self, path: &Path) -> Result<(), Error> {
        fs::DirBuilder::new().mode(0o700).create(path).map_err(Error::io(path))?;
        let owner = self.account.as_ref();
        std::os::unix::fs::chown(path, owner.map(|user| user.uid.as_raw()), owner.map(|user| user.gid.as_raw()))
            .map_err(Error::io(path))
    }

    /// A command for the cluster in `folder`. The file must stay open until the command has started.
    fn command(&self, name: &str, folder: &Path) -> Result<(Command, File), Error> {
        let (mut command, handle) =
            (Command::new(self.programs.path(name)), File::open(folder).map_err(Error::io(folder))?);
        // In a group of its own, so that Ctrl-C reaches ridge first and workers can still hand in their results.
        command
            .current_dir("/")
            .process_group(0)
            .stdin(Stdio::null())
            .env_remove("RIDGE_TOKEN")
            .env("LC_ALL", "C")
            .arg("-D");
        match &self.account {
            None => command.arg(std::path::absolute(folder).map_err(Error::io(folder))?),
            // That account may not enter the folders above, such as root's home, so it is handed the open folder.
            Some(user) => {
                fcntl(&handle, FcntlArg::F_SETFD(FdFlag::empty())).map_err(|errno| Error::io(folder)(errno.into()))?;
                command
                    .arg(format!("/proc/self/fd/{}", handle.as_raw_fd()))
                    .uid(user.uid.as_raw())
                    .gid(user.gid.as_raw())
            }
        };
        Ok((command, handle))
    }

    /// Why a program could not be started.
    fn explain(&self, error: Error) -> Error {
        match (error, &self.account) {
            (Error::Io { path, cause }, Some(account)) if cause.kind() == std::io::ErrorKind::PermissionDenied => {
                Error::OutOfReach { program: path, account: account.name.clone() }
            }
            (other, _) => other,
        }
    }

    /// Under another name until it is whole.
    async fn create(&self) -> Result<(), Error> {
        let partial =
            tempfile::Builder::new().prefix("postgres-new-").tempdir_in(&self.data).map_err(Error::io(&self.data))?;
        let folder = partial.path().join(FOLDER);
        self.make_private_directory(&folder)?;
        let (mut initdb, _handle) = self.command("initdb", &folder)?;
        run(initdb.args([
            "--username=ridge",
            "--auth-local=trust",
            "--auth-host=reject",
            "--encoding=UTF8",
            "--no-locale",
        ]))
        .await
        .map_err(|error| self.explain(error))?;
        fs::rename(&folder, self.folder()).map_err(Error::io(&folder))
    }

    /// Why nothing can be written to the data directory.
    pub(super) fn explain_closed(&self, cause: std::io::Error) -> Error {
        let is_foreign = fs::metadata(&self.data).is_ok_and(|found| found.uid() != geteuid().as_raw());
        if is_foreign && cause.kind() == std::io::ErrorKind::PermissionDenied {
            return other_owner(self.data.clone(), geteuid());
        }
        Error::io(&self.data)(cause)
    }

    /// Postgres refuses a folder that is not its own, or that others may enter, in words that name neither it nor the remedy.
    fn check_access(&self) -> Result<(), Error> {
        /// Writing for the group, and anything for others.
        const TOO_OPEN: u32 = 0o027;
        let (folder, owner) = (self.folder(), self.account.as_ref().map_or(geteuid(), |user| user.uid));
        let is_foreign = |path: &Path| fs::metadata(path).is_ok_and(|found| found.uid() != owner.as_raw());
        if is_foreign(&folder) || is_foreign(&folder.join("global/pg_control")) {
            return Err(other_owner(folder, owner));
        }
        let mode = fs::metadata(&folder).map_err(Error::io(&folder))?.mode();
        if mode & TOO_OPEN == 0 { Ok(()) } else { Err(Error::TooOpen(folder)) }
    }

    pub(super) async fn ensure_running(&mut self) -> Result<(), Error> {
        if !self.folder().exists() {
            self.create().await?;
        }
        self.check_access()?;
        let start = Instant::now();
        // A killed server's helpers take a moment to go, and a new server refuses to start beside them.
        for attempts_left in (0..20).rev() {
            match postmaster(&self.folder()) {
                Some((_, socket)) if socket.join(".s.PGSQL.5432").exists() => self.socket = socket,
                Some(_) => {
                    self.shut_down().await;
                    self.launch()?;
                }
                None => self.launch()?,
            }
            while self.is_running() && start.elapsed() < PATIENCE {
                if let Ok(connection) = PgConnection::connect(&url(&self.socket)).await {
                    return connection.close().await.map_err(Error::Connect);
                }
                tokio::time::sleep(POLL).await;
            }
            tokio::time::sleep(Duration::from_millis(100 * attempts_left.min(2))).await;
        }
        let log = fs::read_to_string(self.data.join("postgres.log")).unwrap_or_default();
        let tail: Vec<&str> = log.lines().rev().take(4).collect();
        Err(Error::Failed { program: "postgres".into(), output: tail.into_iter().rev().collect::<Vec<_>>().join("\n") })
    }

    fn launch(&mut self) -> Result<(), Error> {
        let (file, host_file) = (self.folder().join(PID_FILE), self.data.join("postgres.host"));
        let here = gethostname().unwrap_or_default().to_string_lossy().into_owned();
        // Login nodes share their home directories, and two servers on one cluster would destroy it.
        match fs::read_to_string(&host_file) {
            // On a full disk, writing it again would leave it empty.
            Ok(host) if host == here => {}
            Ok(host) if !host.is_empty() && file.exists() => return Err(Error::OtherHost { host, file }),
            _ => fs::write(&host_file, here).map_err(Error::io(&host_file))?,
        }
        let _ = (fs::remove_file(file), fs::remove_file(self.socket.join(".s.PGSQL.5432.lock")));
        if !self.socket.exists() {
            self.make_private_directory(&self.socket)?;
        }
        let path = self.data.join("postgres.log");
        let log = File::options().create(true).append(true).open(&path).map_err(Error::io(&path))?;
        let (mut postgres, _handle) = self.command("postgres", &self.folder())?;
        postgres
            .arg("-k")
            .arg(&self.socket)
            .args(["-p", "5432", "-c", "listen_addresses="])
            .stdout(Stdio::null())
            .stderr(log);
        let program = self.programs.path("postgres");
        self.child = Some(postgres.spawn().map_err(Error::io(&program)).map_err(|error| self.explain(error))?);
        Ok(())
    }

    async fn shut_down(&mut self) {
        let own = self.child.as_ref().and_then(Child::id).map(|id| Pid::from_raw(id as i32));
        let Some(pid) = own.or(postmaster(&self.folder()).map(|server| server.0)) else { return };
        // Postgres takes this signal as "roll back, write a checkpoint and exit".
        let _ = kill(pid, Signal::SIGINT);
        let start = Instant::now();
        while self.is_running() && start.elapsed() < PATIENCE {
            tokio::time::sleep(POLL).await;
        }
    }

    pub(super) async fn stop(&mut self) {
        self.shut_down().await;
        let _ = fs::remove_dir(&self.socket);
    }
}

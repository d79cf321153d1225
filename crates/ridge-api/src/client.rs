//! The HTTP client that the command line and the workers use.

use std::time::Duration;

use reqwest::{Method, RequestBuilder, Response, StatusCode};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::dialect::{Greeting, Instructions};
use crate::job::Job;
use crate::prediction::Prediction;
use crate::status::{JobStatus, Lane, Page, Status};
use crate::upkeep::{Selection, Trace};
use crate::work::{Claim, Receipt, Report, Task};
use crate::{JobId, Problem, TaskId, WorkerId};

/// The type of a problem that passes by itself, such as a crowd of large submissions.
pub const TRY_LATER: &str = "urn:ridge:try-later";

const TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClientError {
    #[error(
        "cannot reach the coordinator at {server}: {cause}; is `ridge serve` running, and is --server or RIDGE_SERVER right?"
    )]
    Unreachable { server: String, cause: String },
    #[error("{}", .0.detail)]
    Refused(Problem),
    #[error("{0}")]
    Setup(String),
}

impl ClientError {
    /// Whether the same request may succeed later.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::Unreachable { .. }) || self.status().is_some_and(|status| status >= 500 || status == 408)
    }

    pub fn status(&self) -> Option<u16> {
        if let Self::Refused(problem) = self { Some(problem.status) } else { None }
    }
}

/// Chooses the cryptography for TLS in this process, unless that has been done.
pub fn install_crypto() {
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds quickly and without CMake")]
    let _ = rustls::crypto::ring::default_provider().install_default();
}

#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    server: String,
    token: String,
    /// The variable that sends its requests through a proxy.
    proxy: Option<&'static str>,
}

impl Client {
    /// `authority` is the PEM certificate of a private CA to trust.
    pub fn new(server: &str, token: &str, authority: Option<&[u8]>) -> Result<Self, ClientError> {
        install_crypto();
        let server = if server.contains("://") { server.to_owned() } else { format!("http://{server}") };
        let url = reqwest::Url::parse(&server)
            .map_err(|error| ClientError::Setup(format!("{server:?} is no URL: {error}")))?;
        let mut builder = reqwest::Client::builder().connect_timeout(Duration::from_secs(10)).timeout(TIMEOUT);
        // Clusters often set a proxy for the outside world, which cannot reach this host's loopback.
        let is_loopback = matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"));
        if is_loopback {
            builder = builder.no_proxy();
        }
        let setup = |error: reqwest::Error| ClientError::Setup(format!("cannot set up TLS: {}", root_cause(&error)));
        if authority.is_some() || url.scheme() == "http" {
            builder = builder
                .tls_certs_only(reqwest::Certificate::from_pem_bundle(authority.unwrap_or_default()).map_err(setup)?);
        }
        Ok(Self {
            http: builder.build().map_err(setup)?,
            server: server.trim_end_matches('/').into(),
            token: token.trim().into(),
            proxy: proxy_variable(url.scheme()).filter(|_| !is_loopback),
        })
    }

    pub(crate) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{path}", self.server)).bearer_auth(&self.token)
    }

    fn unreachable(&self, error: reqwest::Error) -> ClientError {
        self.no_answer(root_cause(&error))
    }

    fn no_answer(&self, mut cause: String) -> ClientError {
        // Its value may hold a password, so only the variable is named.
        if let Some(variable) = self.proxy {
            cause += &format!(" ({variable} is set, so requests go through that proxy unless NO_PROXY lists the host)");
        }
        ClientError::Unreachable { server: self.server.clone(), cause }
    }

    async fn send(&self, request: RequestBuilder) -> Result<Response, ClientError> {
        let response = request.send().await.map_err(|error| self.unreachable(error))?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        // Without a problem document, something other than a coordinator has answered.
        let other = |_| match status {
            StatusCode::PAYLOAD_TOO_LARGE => ClientError::Refused(too_large_for_proxy()),
            _ => self.no_answer(format!("it answers {status}")),
        };
        Err(response.json().await.map_or_else(other, ClientError::Refused))
    }

    pub(crate) async fn json<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T, ClientError> {
        self.send(request).await?.json().await.map_err(|error| self.unreachable(error))
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, ClientError> {
        self.json(self.request(Method::GET, path)).await
    }

    pub async fn get_text(&self, path: &str) -> Result<String, ClientError> {
        self.send(self.request(Method::GET, path)).await?.text().await.map_err(|error| self.unreachable(error))
    }

    /// Every page of a list.
    pub async fn get_all<T: DeserializeOwned>(&self, path: &str) -> Result<Vec<T>, ClientError> {
        let (mut items, mut after) = (Vec::new(), None);
        loop {
            let query = [("limit", Some("500".to_owned())), ("after", after)];
            let page: Page<T> = self.json(self.request(Method::GET, path).query(&query)).await?;
            items.extend(page.items);
            after = page.next;
            if after.is_none() {
                return Ok(items);
            }
        }
    }

    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: &impl Serialize) -> Result<T, ClientError> {
        self.json(self.request(Method::POST, path).json(body)).await
    }

    pub async fn delete<T: DeserializeOwned>(&self, path: &str) -> Result<T, ClientError> {
        self.json(self.request(Method::DELETE, path)).await
    }

    /// The same key and job give the same job again.
    pub async fn submit(&self, job: &Job, idempotency_key: &str) -> Result<JobStatus, ClientError> {
        self.json(self.request(Method::POST, "/v1/jobs").header("Idempotency-Key", idempotency_key).json(job)).await
    }

    pub async fn job(&self, id: JobId) -> Result<JobStatus, ClientError> {
        self.get(&format!("/v1/jobs/{id}")).await
    }

    /// The result with all of its fields.
    pub async fn prediction(&self, id: JobId) -> Result<Prediction, ClientError> {
        self.get(&format!("/v1/jobs/{id}/result")).await
    }

    pub async fn cancel(&self, id: JobId) -> Result<JobStatus, ClientError> {
        self.post(&format!("/v1/jobs/{id}/cancel"), &()).await
    }

    pub async fn retry(&self, id: JobId) -> Result<JobStatus, ClientError> {
        self.post(&format!("/v1/jobs/{id}/retry"), &()).await
    }

    pub async fn status(&self) -> Result<Status, ClientError> {
        self.get("/v1/status").await
    }

    pub async fn queue(&self) -> Result<Vec<Lane>, ClientError> {
        self.get_all("/v1/queue").await
    }

    pub async fn trace(&self, selection: &Selection) -> Result<Trace, ClientError> {
        self.json(self.request(Method::GET, "/v1/energies").query(selection)).await
    }

    pub async fn claim(&self, worker: WorkerId, claim: &Claim) -> Result<Option<Task>, ClientError> {
        self.claim_as(worker, claim).await
    }

    /// With the work in any form, such as plain JSON, so that a task which cannot be read can be handed back.
    pub async fn claim_as<W: DeserializeOwned>(
        &self,
        worker: WorkerId,
        claim: &Claim,
    ) -> Result<Option<Task<W>>, ClientError> {
        let timeout = Duration::from_secs_f64(claim.wait_seconds + 15.0);
        self.json(self.request(Method::POST, &format!("/v1/workers/{worker}/claim")).json(claim).timeout(timeout)).await
    }

    /// A heartbeat, which states the worker's dialect and hears whether it is to drain. The timeout should be well within
    /// a lease, so that one lost request does not cost the lease.
    pub async fn greet(
        &self,
        worker: WorkerId,
        greeting: &Greeting,
        timeout: Duration,
    ) -> Result<Instructions, ClientError> {
        let path = format!("/v1/workers/{worker}/heartbeat");
        self.json(self.request(Method::POST, &path).json(greeting).timeout(timeout)).await
    }

    pub async fn report(&self, task: TaskId, report: &Report) -> Result<Receipt, ClientError> {
        self.post(&format!("/v1/tasks/{task}/report"), report).await
    }
}

/// The one that an [`crate::internal::Errand`] names.
pub async fn surface(client: &Client, name: &str) -> Result<Vec<u8>, ClientError> {
    let response = client.send(client.request(Method::GET, &format!("/v1/surfaces/{name}"))).await?;
    response.bytes().await.map(Into::into).map_err(|error| client.unreachable(error))
}

fn proxy_variable(scheme: &str) -> Option<&'static str> {
    let own = if scheme == "https" { ["HTTPS_PROXY", "https_proxy"] } else { ["HTTP_PROXY", "http_proxy"] };
    let is_set = |name: &&str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    own.into_iter().chain(["ALL_PROXY", "all_proxy"]).find(is_set)
}

fn too_large_for_proxy() -> Problem {
    Problem {
        r#type: "about:blank".into(),
        title: "Payload Too Large".into(),
        status: StatusCode::PAYLOAD_TOO_LARGE.as_u16(),
        detail:
            "a proxy in front of the coordinator refuses a request of this size; in nginx, raise client_max_body_size"
                .into(),
        field: None,
    }
}

fn root_cause(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}

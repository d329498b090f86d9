//! The one table of what `stats` can diagnose, which `explain` reads too.

use super::Cause;

/// Of two diagnoses that did the same harm, the earlier one here comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum DiagnosisCode {
    Delay(Cause),
    ExpiryInPast,
    FailedLogin,
    StalledConsumer,
    StaleClusterMap,
    TemporaryFailure,
    CasContention,
    LockContention,
    ConnectionPerCall,
    HotKey,
    HotNode,
}

struct Texts {
    name: &'static str,
    about: &'static str,
    advice: &'static str,
}

impl DiagnosisCode {
    const OF_THE_PROTOCOL: [DiagnosisCode; 10] = [
        DiagnosisCode::ExpiryInPast,
        DiagnosisCode::FailedLogin,
        DiagnosisCode::StalledConsumer,
        DiagnosisCode::StaleClusterMap,
        DiagnosisCode::TemporaryFailure,
        DiagnosisCode::CasContention,
        DiagnosisCode::LockContention,
        DiagnosisCode::ConnectionPerCall,
        DiagnosisCode::HotKey,
        DiagnosisCode::HotNode,
    ];

    pub fn all() -> impl Iterator<Item = DiagnosisCode> {
        Cause::ALL.iter().copied().map(DiagnosisCode::Delay).chain(Self::OF_THE_PROTOCOL)
    }

    pub fn name(self) -> &'static str {
        self.texts().name
    }

    /// What it means, as a sentence without its full stop.
    pub fn about(self) -> &'static str {
        self.texts().about
    }

    /// What to check, in whole sentences.
    pub fn advice(self) -> &'static str {
        self.texts().advice
    }

    fn texts(self) -> Texts {
        match self {
            DiagnosisCode::Delay(cause) => Texts { name: cause.name(), about: cause.about(), advice: advice_on(cause) },
            DiagnosisCode::ExpiryInPast => Texts {
                name: "expiry-in-past",
                about: "An expiry above 30 days is read as a date in 1970 or soon after, so the document vanishes at once",
                advice: "Find the code that sets this expiry. For more than 30 days, it must send the Unix time at which \
                         the document expires, not a number of seconds.",
            },
            DiagnosisCode::FailedLogin => Texts {
                name: "failed-login",
                about: "The server refuses logins with AUTH_ERROR",
                advice: "Check the client's user name and password, and that the server offers this login mechanism to \
                         that user.",
            },
            DiagnosisCode::StalledConsumer => Texts {
                name: "stalled-consumer",
                about: "A DCP consumer leaves its flow-control window full, or does not answer the producer's noops",
                advice: "Check the consumer, not the producer: its log, its CPU and disk, and that it sends buffer \
                         acknowledgements.",
            },
            DiagnosisCode::StaleClusterMap => Texts {
                name: "stale-cluster-map",
                about: "A client keeps asking a node for vbuckets that the node does not have",
                advice: "Check for a rebalance or a failover at that time, and that the client receives the new cluster \
                         map and uses it.",
            },
            DiagnosisCode::TemporaryFailure => Texts {
                name: "temporary-failure",
                about: "The server refuses requests for the moment, because it is short of memory, busy or at a limit",
                advice: "Check the bucket's memory use, its disk write queue and its rate limits, and whether it is \
                         warming up. Clients should wait before they try again.",
            },
            DiagnosisCode::CasContention => Texts {
                name: "cas-contention",
                about: "Writes fail because the document has changed since its CAS was read",
                advice: "Find the clients that write the same document. Use sub-document commands or counters, which need \
                         no CAS, or split the document.",
            },
            DiagnosisCode::LockContention => Texts {
                name: "lock-contention",
                about: "Requests fail because a lock, or a durable write that is under way, holds the document",
                advice: "Find the client that holds the document. Check that it always unlocks, and use a shorter lock \
                         time.",
            },
            DiagnosisCode::ConnectionPerCall => Texts {
                name: "connection-per-call",
                about: "A client opens a new connection for each call",
                advice: "Each call pays for a TCP handshake and a login. Make the application connect once, and keep \
                         that connection.",
            },
            DiagnosisCode::HotKey => Texts {
                name: "hot-key",
                about: "One key takes most of the requests, or most of the bytes",
                advice: "One node serves all of it, so more nodes do not help. Cache the document in the application, or \
                         split it over several keys.",
            },
            DiagnosisCode::HotNode => Texts {
                name: "hot-node",
                about: "One node takes most of the requests of clients that use several nodes",
                advice: "Look for hot keys on that node, and check that the vbuckets are spread evenly. After a failover \
                         they are not, until a rebalance.",
            },
        }
    }
}

fn advice_on(cause: Cause) -> &'static str {
    match cause {
        Cause::PacketLoss => {
            "Check the network between the two hosts: the drop and error counters of interfaces and switches, and links \
             that are full."
        }
        Cause::Unreachable => {
            "Check that the other host is up, and whether a firewall, a NAT or a load balancer has dropped the \
             connection. TCP keepalives stop them from dropping an idle one."
        }
        Cause::ClientNotReading => {
            "Check the client's process for pauses, such as garbage collection, a blocked I/O thread or a CPU limit."
        }
        Cause::ServerNotReading => {
            "Check the server's CPU, and whether the client sends more on one connection than the server can handle."
        }
        Cause::ServerPause => {
            "Check the server's host at that time for swapping, a CPU limit, or a process or virtual machine that was \
             stopped."
        }
        Cause::ServerSlow => {
            "Check the server's log of slow operations, and its disks. For a durable write, also check the replicas."
        }
        Cause::Queued => {
            "Look at the earlier request that each delay names. Give slow or large requests a connection of their own, \
             or let the client ask for unordered execution."
        }
        Cause::SplitWrite => "Set TCP_NODELAY on the sender's socket, or write each frame in one piece.",
    }
}

//! The size of everything that crosses the network. `docs/operations.md` lists these for operators.

/// Bytes in one gRPC request, apart from an operator's map.
pub const REQUEST_BYTES: usize = 256 << 10;
/// Bytes in one answer to an operator. It allows for [`STAGES`] stages with the longest names and regions.
pub const ANSWER_BYTES: usize = 128 << 20;
/// Characters in a campaign's name.
pub const NAME_CHARS: usize = 64;
/// Characters in a host name, job id or version that a worker reports.
pub const LABEL_CHARS: usize = 255;
/// Characters in a worker's reason for giving a unit up.
pub const REASON_CHARS: usize = 1000;
/// Solutions in one request. A worker with more sends them ahead of its checkpoint.
pub const SOLUTIONS_PER_REQUEST: usize = 1000;
/// Receipts in one request, which travel as solutions do.
pub const RECEIPTS_PER_REQUEST: usize = 1000;
/// Receipts in a certificate. So many show the share of the work to about 1.6%.
pub const RECEIPTS: usize = 4096;
/// Digits in x, y or z. The largest x in any region is below 10^43.
pub const COORDINATE_DIGITS: usize = 50;
/// Bytes in the text of a hunt's table. It must fit in one argument of a command, too.
pub const TABLE_BYTES: usize = 120 << 10;
/// Bytes in a map. What a hunt's coordinator is sent of one has at most half as many.
pub const MAP_BYTES: usize = 64 << 20;
/// Earlier searches that one region leaves out.
pub const EARLIER_SEARCHES: usize = 64;
/// Threads in one process.
pub const THREADS: usize = 4096;
/// Campaigns in one database, where a hunt counts as one; and the values of k in one of them.
pub const CAMPAIGNS: usize = 1000;
/// The stages of all campaigns together.
pub const STAGES: usize = 20_000;
/// The time that one audit may spend counting primes.
pub const RECOUNT_SECONDS: f64 = 86_400.0;

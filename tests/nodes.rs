//! Workers on the nodes that clusters really have: confined, overloaded, old, or with a wrong clock.

use crate::support::*;
use cubes_proto::{Link, Role};
use nix::sys::signal::Signal;
use std::cell::RefCell;
use std::process::Command;
use std::time::Duration;
use tonic::{Response, Status};

/// Runs `cubes` under another program.
fn under(cluster: &Cluster, wrapper: &str, arguments: &str) -> Command {
    let words = shlex::split(wrapper).unwrap();
    let mut command = isolated(&words[0]);
    command.args(&words[1..]).arg(CUBES).args(arguments.split(' ')).env("CUBES_STATE", cluster.state());
    command
}

fn on_one_cpu() -> String {
    let allowed = nix::sched::sched_getaffinity(nix::unistd::Pid::from_raw(0)).unwrap();
    format!("taskset -c {}", (0..).find(|&cpu| allowed.is_set(cpu).unwrap()).unwrap())
}

#[test]
fn a_worker_uses_the_least_of_its_affinity_mask_and_slurms_word() {
    let cluster = Cluster::start("");
    for (wrapper, claimed) in [(on_one_cpu(), "64"), ("env".into(), "1")] {
        let mut worker = under(&cluster, &wrapper, "worker --exit-when-idle");
        Output::of(worker.env("SLURM_CPUS_PER_TASK", claimed)).ok();
    }
    assert_eq!(cluster.sql("SELECT threads FROM progress.workers"), "1\n1");
}

#[test]
fn leases_are_renewed_while_every_cpu_is_saturated() {
    let cluster = Cluster::with_campaign("--lease 6s --checkpoint-every 500ms --unit-time 10h", ENDLESS);
    let _worker = Process::start(&mut under(&cluster, &on_one_cpu(), "worker --threads 16"));
    cluster.wait_for_sql("EXISTS (SELECT FROM progress.leases WHERE renewed_at - leased_at > interval '7s')");
    assert_eq!(cluster.sql("SELECT lease FROM progress.leases"), "1");
}

#[test]
fn a_clock_that_is_thirty_days_off_has_no_effect() {
    let cluster = Cluster::with_campaign("", MEDIUM);
    let workers = ["+30d", "-30d"].map(|offset| {
        let wrapper = format!("faketime -m --exclude-monotonic -f {offset}");
        Process::start(&mut under(&cluster, &wrapper, "worker --threads 1 --exit-when-idle"))
    });
    workers.into_iter().for_each(|worker| _ = worker.finish().ok());
    cluster.ends_as(MEDIUM);
    assert_eq!(
        cluster.sql("SELECT count(*) FROM progress.workers WHERE now() - last_contact < interval '1h'"),
        "2"
    );
}

#[cfg(target_arch = "x86_64")]
mod older_processors {
    use super::*;

    const SEARCH: &str = "57 --zmax 1e7 --dmax 1e6";

    fn emulated(cluster: &Cluster, processor: &str, arguments: &str) -> Output {
        Process::start(&mut under(cluster, &format!("qemu-x86_64 -cpu {processor}"), arguments))
            .finish_within(4)
    }

    fn a_worker_gives_the_same_tally(processor: &str, simd: &str) {
        let cluster = Cluster::with_campaign("", SEARCH);
        emulated(&cluster, processor, "worker --threads 1 --exit-when-idle").ok();
        cluster.ends_as(SEARCH);
        assert_eq!(cluster.summary("c")["simd"], simd);
    }

    #[test]
    fn each_searches_with_what_it_has_and_refuses_what_it_lacks() {
        let home = Cluster::stopped("");
        for (processor, has, lacks) in [("Nehalem", "portable", "avx2"), ("Haswell", "avx2", "avx512")] {
            let run = |arguments: String| emulated(&home, processor, &arguments);
            run(format!("worker --simd {lacks}")).fails(2, "this processor lacks that instruction set");
            let lines = run(format!("search {SEARCH} --threads 1 --json")).json();
            assert_eq!(Outcome::of(&lines), Outcome::expected(SEARCH));
            assert_eq!(lines.last().unwrap()["simd"], has);
        }
    }

    #[test]
    fn a_nehalem_can_be_a_worker() {
        a_worker_gives_the_same_tally("Nehalem", "portable");
    }

    #[test]
    #[ignore = "the self-test takes minutes with emulated AVX2, so `make check-all` runs this"]
    fn a_haswell_can_be_a_worker() {
        a_worker_gives_the_same_tally("Haswell", "avx2");
    }
}

#[test]
fn two_sigterms_leave_a_checkpoint_and_release_the_lease() {
    // No checkpoint is due for an hour, so any progress comes from the last one.
    let cluster = Cluster::with_campaign(
        "--lease 4h --checkpoint-every 2h --unit-time 10h",
        "57 --zmax 1e13 --dmax 1e10",
    );
    let mut worker = cluster.worker("");
    worker.wait_for_log("57 = ");
    worker.signal(Signal::SIGTERM);
    worker.end_by(Signal::SIGTERM).ok();
    assert_eq!(cluster.sql("SELECT workers, intervals, share_done > 0 FROM progress.campaigns"), "0|1|t");
}

#[test]
fn a_worker_stops_at_its_time_limit_or_before_its_allocation_ends() {
    let cluster = Cluster::with_campaign("", ENDLESS);
    cluster.worker("--time-limit 1s").finish().ok();
    let mut in_a_job = cluster.command("worker --threads 1");
    in_a_job.envs([("SLURM_JOB_ID", "7"), ("SLURM_JOB_START_TIME", "1000"), ("SLURM_JOB_END_TIME", "1004")]);
    let ended = Output::of(&mut in_a_job);
    assert!(ended.code == Some(0) && ended.stderr.contains("stopping in 3.00 s"), "{ended:?}");
}

#[test]
fn a_coordinators_own_cause_is_shown_and_waiting_for_a_turn_uses_no_patience() {
    let cluster = Cluster::start("");
    let mut link = RUNTIME.block_on(Link::open(&Role::Worker.file_in(cluster.state()))).unwrap();
    let mut meets = |statuses: Vec<Status>| {
        let statuses = RefCell::new(statuses);
        let answer = |_| std::future::ready(statuses.borrow_mut().pop().map_or(Ok(Response::new(())), Err));
        RUNTIME.block_on(link.call(Duration::from_millis(500), answer)).map_err(|error| error.to_string())
    };
    let (silence, mut own) = (Status::unavailable("no route"), Status::unavailable("the disk is full"));
    own.metadata_mut().insert(cubes_proto::CAUSE, "ledger".parse().unwrap());
    assert_eq!(meets(vec![silence; 99]).unwrap_err(), "cannot reach the coordinator: no route");
    assert_eq!(meets(vec![own; 99]).unwrap_err(), "the coordinator cannot serve: the disk is full");
    // Five pauses take at least 1.5 s.
    assert_eq!(meets(vec![Status::resource_exhausted("a crowd"); 5]), Ok(()));
}

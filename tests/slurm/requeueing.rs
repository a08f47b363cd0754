//! A fleet outlasts its time limits, an absent coordinator and a failing controller, until it is cancelled.

use super::*;
use std::collections::BTreeSet;

fn wait_for_requeue(slurm: &Slurm, job: &str) {
    wait_until("a requeue", || !slurm.run(&format!("scontrol show job {job}")).contains("Restarts=0"));
}

/// Waits until a job has given its nodes back, and Slurm will not start it for a quarter of an hour.
fn wait_for_postponement(slurm: &Slurm, job: &str, since: u64) {
    wait_until("a postponement", || {
        let shown = slurm.run(&format!("env SLURM_TIME_FORMAT=%s squeue -h -o '%T %S' -j {job}"));
        let start = shown.strip_prefix("PENDING ").and_then(|start| start.parse::<u64>().ok());
        start.is_some_and(|start| (since + 900..since + 1800).contains(&start))
    });
}

#[test]
fn workers_wait_in_the_queue_for_as_long_as_the_coordinator_does() {
    with_slurm("the test of an absent coordinator", |slurm| {
        let (mut cluster, since) = (Cluster::stopped(""), std::time::UNIX_EPOCH.elapsed().unwrap().as_secs());
        let resume = |job: &str| slurm.run(&format!("scontrol update JobId={job} StartTime=now"));

        // Before the coordinator has ever run.
        let queued = sbatch(slurm, &cluster, "", &format!("--hold {DEPLOY}/coordinator.sbatch"));
        let array = format!("--array 0 -c 1 {DEPLOY}/workers.sbatch --patience 2s");
        let array = sbatch(slurm, &cluster, "", &array);
        wait_for_postponement(slurm, &array, since);
        slurm.run(&format!("scancel {queued}"));

        // When it goes in the middle of a unit, and when it is away as a job starts.
        cluster.restart();
        cluster.create("c", ENDLESS);
        resume(&array);
        cluster.wait_for_sql("EXISTS (SELECT FROM progress.leases)");
        cluster.stop();
        wait_for_postponement(slurm, &array, since);
        let wide = sbatch(slurm, &cluster, "", &format!("-N 2 {DEPLOY}/nodes.sbatch --patience 2s"));
        wait_for_postponement(slurm, &wide, since);

        cluster.restart();
        cluster.run("campaign cancel c").ok();
        cluster.create("later", SMALL);
        resume(&array);
        resume(&wide);
        cluster.campaign_ends_as("later", SMALL);
        wait_for_empty_queue(slurm);
    });
}

#[test]
fn a_command_of_slurms_that_fails_is_tried_again() {
    with_slurm("the test of a failing controller", |slurm| {
        let (cluster, tools) = (Cluster::stopped(""), Scripts::new());
        let (folder, path) = (cluster.state().display(), std::env::var("PATH").unwrap());
        for (program, word) in [("scontrol", "requeue"), ("squeue", "--format=%L")] {
            let fails_twice = format!(
                "case $* in *{word}*) for try in 1 2; do\n\
                 mkdir {folder}/{program}-$CUBES_PART-$try 2>/dev/null && echo Socket timed out >&2 && exit 1\n\
                 done; esac\nPATH='{path}' exec {program} \"$@\"\n"
            );
            tools.add(program, &fails_twice);
        }
        let start = |part: &str, flags: &str| {
            let variables = format!("'PATH={}' CUBES_PART={part}", tools.path());
            sbatch(slurm, &cluster, &variables, &format!("{flags} {DEPLOY}/{part}.sbatch"))
        };
        let coordinator = start("coordinator", "");
        wait_until("the coordinator", || {
            cluster.run(&format!("campaign create c -k {ENDLESS}")).code == Some(0)
        });
        let worker = start("workers", "--array 0 -c 1");
        wait_until("the time limit to be known", || {
            slurm.log(&format!("cubes-{worker}_0")).contains("stopping in")
        });

        // As Slurm warns of a time limit.
        for (job, part) in [(worker, "workers"), (coordinator, "coordinator")] {
            slurm.run(&format!("scancel --batch --signal USR1 {job}"));
            wait_for_requeue(slurm, &job);
            assert!(cluster.state().join(format!("scontrol-{part}-2")).exists());
        }
    });
}

#[test]
fn jobs_from_the_scripts_are_seen_and_stopped_whatever_the_shell_holds() {
    with_slurm("the test of status and cancel", |slurm| {
        let (cluster, other) = (Cluster::stopped(""), Cluster::with_campaign("", ENDLESS));
        let start = |cluster, line: &str| sbatch(slurm, cluster, "", &line.replace('@', DEPLOY));
        let coordinator = start(&cluster, "@/coordinator.sbatch");
        wait_until("the coordinator", || {
            cluster.run(&format!("campaign create c -k {ENDLESS}")).code == Some(0)
        });
        let running = start(&cluster, "--array 0 -c 1 --job-name 'a|b' @/workers.sbatch");
        let waiting = start(&cluster, "--hold -N 2 @/nodes.sbatch");
        let submitted = submit(slurm, &cluster, "--workers 2 -- --hold");
        let others = start(&other, "--array 0 -c 1 @/workers.sbatch");
        for cluster in [&cluster, &other] {
            cluster.wait_for_sql("EXISTS (SELECT FROM progress.leases)");
        }
        let host = nix::unistd::gethostname().unwrap().into_string().unwrap();
        let tunnel = format!("ssh -J LOGIN-NODE -L 7334:127.0.0.1:7334 {host}");
        assert!(slurm.log(&format!("cubes-coordinator-{coordinator}")).contains(&tunnel));

        let meddling = "SCANCEL_STATE=RUNNING SCANCEL_PARTITION=whole SCANCEL_INTERACTIVE=1 SQUEUE_STATES=suspended \
                        SQUEUE_NAMES=x SQUEUE_FORMAT2=name SLURM_CLUSTERS=elsewhere";
        let run = |line: &str| Output::of(with(meddling, slurm.adopt(&mut cluster.command(line))));
        let status = run("slurm status").ok();
        let shown = status.lines().skip(1).map(|line| line.split(['_', ' ']).next().unwrap().to_owned());
        assert_eq!(
            BTreeSet::from_iter(shown),
            [coordinator.clone(), running, waiting, submitted].into(),
            "{status}"
        );

        let cancelled = run("slurm cancel");
        assert!(cancelled.stderr.contains("--all"));
        assert_eq!(cancelled.ok(), "cancelled 2 job arrays and 1 job\n");
        assert_eq!(slurm.run("squeue -h -S i -o %F"), format!("{coordinator}\n{others}"));
        assert_eq!(cluster.sql("SELECT count(*) FROM progress.leases"), "0");
        assert_eq!(run("slurm cancel --all").ok(), "cancelled 1 job\n");
        assert_eq!(slurm.run("squeue -h -o %F"), others);
    });
}

#[test]
fn jobs_requeue_themselves_at_their_limit_and_only_ours_are_cancelled() {
    with_slurm("the Slurm job test", |slurm| {
        let cluster = Cluster::with_campaign("", ENDLESS);
        let refused = cubes_in(slurm, &cluster, "slurm submit --workers 1 --partition 'no $such \"one\"'");
        refused.fails(1, "sbatch refused the job").fails(1, r#"invalid partition specified: no $such "one""#);

        // A worker that can never succeed ends its job.
        let wrong = cluster.changed_access(|access| access.token.0.truncate(9));
        let doomed = submit(slurm, &cluster, &format!("--workers 1 --access {}", wrong.display()));
        wait_for_empty_queue(slurm);
        assert!(slurm.run(&format!("scontrol show job {doomed}")).contains("JobState=FAILED"));

        // Slurm's shortest limit is a minute, so the worker is told of a shorter one.
        let foreign = slurm.run("sbatch --parsable --mem 10 --job-name cubes --wrap 'sleep 600'");
        let short = "--export=ALL,SLURM_JOB_START_TIME=1000,SLURM_JOB_END_TIME=1004 --job-name 'my $job'";
        let ours = submit(slurm, &cluster, &format!("--workers 1 -- {short}"));
        wait_for_requeue(slurm, &ours);
        let status = cubes_in(slurm, &cluster, "slurm status").ok();
        assert!(status.lines().count() == 2 && status.contains(&format!("\n{ours}_")), "{status}");
        assert_eq!(cubes_in(slurm, &cluster, "slurm cancel").ok(), "cancelled 1 job array\n");
        wait_until("only the foreign job", || slurm.run("squeue -h -o %i") == foreign);
    });
}

#[test]
fn a_job_that_has_requeued_is_cancelled_while_its_epilog_runs() {
    with_slurm("the test of a long Epilog", |slurm| {
        let cluster = Cluster::with_campaign("", ENDLESS);
        let job = submit(slurm, &cluster, "--workers 1");
        cluster.wait_for_sql("EXISTS (SELECT FROM progress.leases)");
        let hold = slurm.hold_epilogs();
        slurm.run(&format!("scancel --batch --signal USR1 {job}"));
        wait_for_requeue(slurm, &job);
        assert_eq!(slurm.run("squeue -h -o %T"), "COMPLETING");
        assert_eq!(cubes_in(slurm, &cluster, "slurm cancel").ok(), "cancelled 1 job array\n");
        drop(hold);
        wait_for_empty_queue(slurm);
        assert!(slurm.run(&format!("scontrol show job {job}")).contains("JobState=CANCELLED"));
    });
}

#[test]
fn slurms_commands_keep_the_variables_by_which_they_prove_who_asks() {
    let tools = Scripts::new();
    tools.add("squeue", "env | grep -e ^SL -e ^SQ | sort >seen");
    let variables = "SLURM_SACK_SOCKET=/run/sack SLURM_JWT=token SLURM_CLUSTERS=other SQUEUE_STATES=all";
    let mut status = cubes("slurm status --state .");
    Output::of(with(variables, status.env("PATH", tools.path()).current_dir(tools.folder()))).ok();
    let seen = std::fs::read_to_string(tools.folder().join("seen")).unwrap();
    assert_eq!(seen, "SLURM_JWT=token\nSLURM_SACK_SOCKET=/run/sack\n");
}

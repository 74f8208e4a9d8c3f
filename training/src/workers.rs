//! Shares jobs among threads that each keep their own memory.

use std::sync::Mutex;

use kalmer_engine::dsp::simd::without_subnormals;

/// Does each job on one of the `workers`, and returns the results in any order. Subnormal numbers count as zero, as
/// they do in the engine.
pub fn share<W: Send, J: Send, R: Send>(
    workers: &mut [W],
    jobs: impl IntoIterator<Item = J, IntoIter: Send>,
    work: impl Fn(&mut W, J) -> R + Sync,
) -> Vec<R> {
    let jobs = Mutex::new(jobs.into_iter());
    let results = Mutex::new(Vec::new());
    let next_job = || jobs.lock().expect("no worker has panicked").next();
    let work_until_done = |worker: &mut W| {
        while let Some(job) = next_job() {
            let result = without_subnormals(|| work(worker, job));
            results.lock().expect("no worker has panicked").push(result);
        }
    };
    rayon::scope(|scope| {
        for worker in workers {
            scope.spawn(|_| work_until_done(worker));
        }
    });
    results.into_inner().expect("no worker has panicked")
}

//! Decides how long a block may wait for the worker, from how far the host's audio is ahead of the clock.
//!
//! Some hosts bounce without saying so. They show it by running ahead, and what they already have is time to spare.

use std::time::{Duration, Instant};

/// A host this far ahead takes more in one go than the worker can prepare. The callback then does the work anyway, so
/// the worker stays away, and there is nobody to wait for.
const BURST_LEAD: Duration = Duration::from_millis(60);
/// How long the worker then stays away: longer than the pause between two bursts.
const BURST_MEMORY: Duration = Duration::from_secs(1);
/// A host this far ahead is clearly not playing live.
const BOUNCE_LEAD: Duration = Duration::from_millis(500);
/// Automation cuts a block into parts. A part may use this much of the time that the parts before it have won.
const MOST_BORROWED: Duration = Duration::from_millis(2);
/// A host that is late by up to this much may catch up in a burst, which is no lead.
const MOST_DEBT: Duration = Duration::from_millis(250);
/// A sound card's clock drifts from ours, so a lead or a debt leaks away over this time.
const LEAK_SECONDS: f64 = 10.0;

/// What one block may do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Allowance {
    /// When to stop waiting for the worker; `None` in an offline bounce.
    pub deadline: Option<Instant>,
    /// Whether the worker should leave the engine to the callback.
    pub works_alone: bool,
}

/// Compares the audio that has been asked for with the time that has passed.
#[derive(Default)]
pub struct HostClock {
    /// When the next block would start in a host that keeps time.
    due: Option<Instant>,
    last_burst: Option<Instant>,
}

impl HostClock {
    /// Notes a block that starts `now`, and lasts for `block`.
    pub fn allowance(&mut self, now: Instant, block: Duration, is_offline: bool) -> Allowance {
        let due = self.due.unwrap_or(now);
        let kept = 1.0 - (block.as_secs_f64() / LEAK_SECONDS).min(1.0);
        let lead = due.saturating_duration_since(now).mul_f64(kept);
        let debt = now.saturating_duration_since(due).mul_f64(kept);
        // After a longer break, the host has paused, and starts afresh.
        let debt = if debt < MOST_DEBT { debt } else { Duration::ZERO };
        self.due = (now + lead + block).checked_sub(debt);
        if lead > BURST_LEAD {
            self.last_burst = Some(now);
        }
        let spare = if lead > BOUNCE_LEAD {
            lead
        } else {
            (lead / 2).min(MOST_BORROWED)
        };
        Allowance {
            deadline: (!is_offline).then(|| now + spare + block / 2),
            works_alone: self.last_burst.is_some_and(|burst| now - burst < BURST_MEMORY),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BLOCK: Duration = Duration::from_millis(5);

    /// Each block's longest wait and whether it works alone, where `start` gives the time of each block.
    fn play(blocks: u32, start: impl Fn(u32) -> Duration) -> Vec<(Duration, bool)> {
        let began = Instant::now();
        let mut clock = HostClock::default();
        let block = |index| {
            let now = began + start(index);
            let allowance = clock.allowance(now, BLOCK, false);
            (allowance.deadline.unwrap() - now, allowance.works_alone)
        };
        (0..blocks).map(block).collect()
    }

    #[test]
    fn a_host_that_keeps_time_or_lags_waits_less_than_a_block_from_the_first_one() {
        for speed in [1.0, 1.0005, 0.9995, 0.7] {
            for (wait, works_alone) in play(100_000, |index| (BLOCK * index).div_f64(speed)) {
                assert!(wait < BLOCK, "{wait:?} at a speed of {speed}");
                assert!(!works_alone, "at a speed of {speed}");
            }
        }
    }

    #[test]
    fn a_host_that_renders_in_bursts_works_alone_and_waits_less_than_a_block() {
        for burst in [20, 40, 80] {
            let blocks = play(10_000, |index| BLOCK * (index / burst * burst));
            assert!(blocks.iter().all(|(wait, _)| *wait < BLOCK), "bursts of {burst}");
            assert!(
                blocks[20..200].iter().all(|(_, works_alone)| *works_alone),
                "bursts of {burst}"
            );
        }
    }

    #[test]
    fn catching_up_after_a_stall_is_no_lead() {
        let blocks = play(400, |index| {
            BLOCK * if (200..240).contains(&index) { 240 } else { index }
        });
        for (wait, works_alone) in blocks {
            assert!(wait < BLOCK);
            assert!(!works_alone);
        }
    }

    #[test]
    fn a_bounce_may_wait_for_as_long_as_its_lead_or_without_limit_if_it_says_so() {
        let (wait, works_alone) = play(400, |index| BLOCK * index / 50)[399];
        assert!((1.7..2.0).contains(&wait.as_secs_f64()), "{wait:?}");
        assert!(works_alone);
        assert_eq!(
            HostClock::default().allowance(Instant::now(), BLOCK, true).deadline,
            None
        );
    }
}

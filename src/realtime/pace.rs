//! Tells live playback from a bounce by the clock, since hosts' offline flags cannot be trusted.

use std::time::{Duration, Instant};

/// How far a live host's audio may stray from the clock, by jitter and by blocks that come in bursts.
const TOLERANCE: Duration = Duration::from_millis(50);
/// How long a host must keep to the clock before it counts as live. Until then nothing may be lost.
const PROOF: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Pace {
    /// When the host last strayed, and when the next block is due if it has kept time since.
    anchor: Option<(Instant, Instant)>,
    /// When the audio that the host already has will run out. A host that catches up in a burst can afford to wait.
    supplied_until: Option<Instant>,
}

impl Pace {
    /// Notes a block that starts `now`. Returns when to stop waiting for the worker; `None` in a bounce, faster or
    /// slower than real time.
    pub fn deadline(&mut self, now: Instant, block: Duration) -> Option<Instant> {
        let keeps_time = |due: Instant| due.max(now) - due.min(now) <= TOLERANCE + block;
        let (since, due) = self.anchor.filter(|&(_, due)| keeps_time(due)).unwrap_or((now, now));
        // A sound card's clock drifts from ours, so the lead leaks away over some seconds.
        let leak = (block.as_secs_f64() / 10.0).min(1.0);
        let due = if due > now {
            due - (due - now).mul_f64(leak)
        } else {
            due + (now - due).mul_f64(leak)
        };
        self.anchor = Some((since, due + block));
        let lead = self
            .supplied_until
            .map_or(Duration::ZERO, |until| until.saturating_duration_since(now));
        let supplied_until = now + lead.mul_f64(1.0 - leak).min(TOLERANCE + block);
        self.supplied_until = Some(supplied_until + block);
        // Half the block's own time is still ahead of the clock.
        (now - since >= PROOF).then(|| supplied_until + block / 2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_host_that_keeps_time_is_live() {
        let (start, block) = (Instant::now(), Duration::from_millis(5));
        for (speed, live) in [
            (1.0, true),
            (1.0005, true),
            (0.9995, true),
            (1.5, false),
            (0.7, false),
            (100.0, false),
        ] {
            let mut pace = Pace::default();
            let verdicts: Vec<bool> = (0..100_000)
                .map(|index| pace.deadline(start + (block * index).div_f64(speed), block).is_some())
                .collect();
            assert!(
                !verdicts[..90].contains(&true) && !verdicts[110..].contains(&!live),
                "speed {speed}"
            );
        }
    }

    #[test]
    fn a_host_that_catches_up_waits_for_as_long_as_its_audio_lasts() {
        let (start, block, mut pace) = (Instant::now(), Duration::from_millis(5), Pace::default());
        let on_time = (0..200)
            .map(|index| pace.deadline(start + block * index, block))
            .last()
            .unwrap();
        assert_eq!(on_time, Some(start + block * 199 + block / 2));
        let now = start + block * 206;
        let patience = (0..6).map(|_| pace.deadline(now, block).unwrap() - now).last().unwrap();
        assert!(patience > block * 5 && patience < block * 6, "{patience:?}");
    }
}

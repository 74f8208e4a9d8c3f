//! What a take holds, and how often each kind of take comes. Levels are against the voice.

use std::ops::Range;

use fastrand::Rng;

use super::signal::to_samples;
use crate::random::Draw;

/// 12.3 s: 768 hops of the full mode, and one to look ahead.
pub const TAKE_SAMPLES: usize = 769 * 512;
/// How long Learn is on.
pub const LEARN_SECONDS: f32 = 1.5;
/// Most single events any fainter than this would be like breaths, which are wanted.
pub const FAINTEST_EVENT_DB: f32 = -37.0;

/// When a take's noise is learned.
#[derive(Clone, Copy, PartialEq)]
pub enum Learning {
    None,
    /// While the take opens with noise alone.
    AtStart,
    /// From such an opening, in a pass of its own. The take then starts after it.
    Earlier,
    /// From just after an edit, whether or not someone speaks.
    AfterCut,
}

/// What music does in a take.
#[derive(Clone, Copy, PartialEq)]
pub enum MusicRole {
    None,
    /// It lies under the words.
    Bed,
    /// It fills the scene's long pause.
    Alone,
    /// It accompanies a singer.
    Song,
}

/// Whether a second voice is heard, and at what level in dB.
#[derive(Clone, Copy, PartialEq)]
pub enum Guest {
    None,
    TakesTurns(f32),
    CutsIn(f32),
}

/// The plan of one take.
pub struct Scene {
    /// In samples, as are the other times.
    pub length: usize,
    pub learning: Learning,
    /// The earliest that a voice may sound.
    pub first_word: usize,
    /// A stretch in which none does. It may be empty.
    pub pause: Range<usize>,
    pub guest: Guest,
    /// Whether the voices are drawn from recordings that have no room of their own.
    pub has_dry_voices: bool,
    pub has_room: bool,
    pub music: MusicRole,
    /// `None` for no noise at all.
    pub noise_db: Option<f32>,
    pub is_noise_steady: bool,
    /// An edit, after which the noise is another.
    pub cut: Option<usize>,
}

impl Scene {
    pub fn new(random: &mut Rng) -> Self {
        let learning = random.pick(&[
            (Learning::None, 84.0),
            (Learning::AtStart, 6.0),
            (Learning::Earlier, 6.0),
            (Learning::AfterCut, 4.0),
        ]);
        let is_learned = learning != Learning::None;
        let opening = match learning {
            Learning::AtStart | Learning::Earlier => to_samples(LEARN_SECONDS),
            _ => 0,
        };
        let length = TAKE_SAMPLES + if learning == Learning::Earlier { opening } else { 0 };
        let music = random.pick(&[
            (MusicRole::None, if is_learned { 1000.0 } else { 75.0 }),
            (MusicRole::Bed, 12.0),
            (MusicRole::Alone, 9.0),
            (MusicRole::Song, 4.0),
        ]);
        let music = if opening > 0 { MusicRole::None } else { music };
        let has_room = random.chance(match music {
            MusicRole::None => 0.3,
            // A singer is nearly always given some reverberation.
            MusicRole::Song => 0.6,
            MusicRole::Bed | MusicRole::Alone => 0.15,
        });
        let guests = [
            (Guest::None, 66.0),
            (Guest::TakesTurns(random.uniform(-24.0..2.0)), 24.0),
            (Guest::CutsIn(random.uniform(-13.0..2.0)), 10.0),
        ];
        let guest = random.pick(&guests);
        let noise_db = noise_db(has_room || music != MusicRole::None, guest, random);
        let noise_db = (is_learned || random.chance(0.96)).then_some(noise_db);
        let any_moment = random.usize(length / 8..length * 3 / 4);
        let cut = match learning {
            Learning::None => random.chance(0.15).then_some(any_moment),
            Learning::AfterCut => Some(any_moment),
            // The profile is then stale.
            _ => random.chance(0.25).then_some(random.usize(opening..length / 2)),
        };
        // Were learned noise mostly steady, the network would let events through whenever it has a profile.
        let steady_share = if is_learned || cut.is_some() { 0.35 } else { 0.14 };
        let wait = if random.chance(0.3) {
            0.0
        } else {
            random.uniform(0.0..1.8)
        };
        Self {
            length,
            learning,
            first_word: opening + to_samples(wait),
            pause: pause(length, music, cut, random),
            guest,
            has_dry_voices: has_room || random.chance(0.15),
            has_room,
            music,
            noise_db,
            is_noise_steady: noise_db.is_none_or(|level| level < FAINTEST_EVENT_DB) || random.chance(steady_share),
            cut,
        }
    }
}

/// A take with something else to remove is more often quiet, so that the noise does not hide it.
fn noise_db(has_other_task: bool, guest: Guest, random: &mut Rng) -> f32 {
    let [loud, quiet, faint] = if has_other_task {
        [44.0, 40.0, 16.0]
    } else {
        [78.0, 11.0, 11.0]
    };
    let (least, most) = random.pick(&[
        ((-21.0, 5.0), loud),
        ((FAINTEST_EVENT_DB, -21.0), quiet),
        ((-62.0, FAINTEST_EVENT_DB), faint),
    ]);
    // A quiet guest's words can still be followed.
    let allowance = match guest {
        Guest::TakesTurns(level_db) => 0.8 * level_db,
        _ => 0.0,
    };
    (random.uniform(least..most) + allowance).max(least.min(-45.0))
}

/// Noise alone comes in all the places where music does, or any noise there would pass for an intro or a jingle.
fn pause(length: usize, music: MusicRole, cut: Option<usize>, random: &mut Rng) -> Range<usize> {
    let duration = to_samples(random.log_uniform(1.2..8.0));
    if let Some(cut) = cut.filter(|_| music == MusicRole::None && random.chance(0.7)) {
        let start = cut - to_samples(random.uniform(0.0..0.8));
        return start..length.min(cut + duration.min(to_samples(4.0)));
    }
    if music != MusicRole::Alone && random.chance(0.68) {
        return 0..0;
    }
    let start = random.usize(length / 8..length - duration);
    match random.u8(..20) {
        0..6 => 0..duration,
        6..16 => start..start + duration,
        16..19 => length - duration..length,
        _ => 0..length,
    }
}

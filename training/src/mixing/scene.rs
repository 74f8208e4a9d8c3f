//! What a take holds, and how often each kind of take comes. Levels are against the voice.

use std::ops::Range;

use fastrand::Rng;
use kalmer_engine::controls::Mode;

use super::signal::to_samples;
use crate::random::Draw;

/// How long Learn is on.
pub const LEARN_SECONDS: f32 = 1.5;

/// The setting of Dereverb and Music for which a take is judged. The network is not told.
#[derive(Clone, Copy, Debug, Default)]
pub struct Target {
    pub is_dereverberated: bool,
    pub keeps_music: bool,
}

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
    /// It plays before the words, or after them.
    Alone,
    /// It accompanies a singer.
    Song,
}

/// Whether a second wanted voice is heard.
#[derive(Clone, Copy, PartialEq)]
pub enum Guest {
    None,
    TakesTurn,
    CutsIn,
}

/// The plan of one take.
pub struct Scene {
    /// In samples, as are the other times.
    pub length: usize,
    pub target: Target,
    pub learning: Learning,
    /// Where a voice may sound.
    pub voiced: Range<usize>,
    pub guest: Guest,
    /// Whether the voices are drawn from recordings that have no room of their own.
    pub has_dry_voices: bool,
    pub has_room: bool,
    pub has_television: bool,
    pub music: MusicRole,
    /// `None` for no noise at all.
    pub noise_db: Option<f32>,
    pub is_noise_steady: bool,
    /// An edit, after which the noise is another.
    pub cut: Option<usize>,
}

/// Most single events any fainter than this would be like breaths, which are wanted.
pub const FAINTEST_EVENT_DB: f32 = -37.0;

impl Scene {
    pub fn new(mode: Mode, random: &mut Rng) -> Self {
        // With no look-ahead, a quiet guest's first syllable cannot be told from a television's. The guest matters more.
        let (television_share, turn_weight) = if mode == Mode::Live { (0.0, 25.0) } else { (0.08, 9.0) };
        let learning = random.pick(&[
            (Learning::None, 86.0),
            (Learning::AtStart, 5.0),
            (Learning::Earlier, 6.0),
            (Learning::AfterCut, 3.0),
        ]);
        let is_learned = learning != Learning::None;
        let opens_with_noise = matches!(learning, Learning::AtStart | Learning::Earlier);
        let music = if opens_with_noise {
            MusicRole::None
        } else {
            random.pick(&[
                (MusicRole::None, 78.0),
                (MusicRole::Bed, 12.0),
                (MusicRole::Alone, 5.0),
                (MusicRole::Song, 5.0),
            ])
        };
        let has_music = music != MusicRole::None;
        let short_share = if opens_with_noise { 0.0 } else { 4.0 };
        let length = to_samples(random.pick(&[(5.6, short_share), (7.6, 4.0), (13.8, 1.0)]));
        let start = if opens_with_noise { to_samples(LEARN_SECONDS) } else { 0 };
        let has_room = random.chance(match music {
            MusicRole::None => 0.3,
            // A singer is nearly always given some reverberation.
            MusicRole::Song => 0.6,
            MusicRole::Bed | MusicRole::Alone => 0.15,
        });
        let has_dry_voices = has_room || random.chance(0.12);
        let has_television = !has_music && !opens_with_noise && random.chance(television_share);
        let noise_db = noise_db(mode, has_room || has_music || has_television, is_learned, random);
        let is_faint = noise_db.is_none_or(|level| level < FAINTEST_EVENT_DB);
        let any_moment = random.usize(length / 6..length * 5 / 6);
        Self {
            length,
            target: Target {
                is_dereverberated: has_dry_voices && random.chance(0.68),
                keeps_music: random.chance(if has_music { 0.5 } else { 0.12 }),
            },
            learning,
            voiced: voiced(start..length, music, has_television, random),
            guest: random.pick(&[
                (Guest::None, 82.0),
                (Guest::TakesTurn, turn_weight),
                (Guest::CutsIn, 9.0),
            ]),
            has_dry_voices,
            has_room,
            has_television,
            music,
            noise_db,
            // Were learned noise mostly steady, the network would let events through whenever it has a profile.
            is_noise_steady: is_faint || random.chance(if is_learned { 0.3 } else { 0.14 }),
            cut: match learning {
                Learning::None => random.chance(0.1).then_some(any_moment),
                Learning::AfterCut => Some(any_moment),
                // The profile is then stale.
                _ => random
                    .chance(0.25)
                    .then_some(start + to_samples(random.uniform(0.0..0.5))),
            },
        }
    }
}

/// A take with something else to remove is more often quiet, so that the noise does not hide it.
fn noise_db(mode: Mode, has_other_task: bool, is_learned: bool, random: &mut Rng) -> Option<f32> {
    let [loud, quiet, faint] = match mode {
        _ if has_other_task => [44.0, 40.0, 16.0],
        // With no look-ahead, it takes more examples to tell a faint noise from a breath.
        Mode::Live => [72.0, 16.0, 12.0],
        _ => [85.0, 8.0, 7.0],
    };
    let (least, most) = random.pick(&[
        ((-21.0, 5.0), loud),
        ((FAINTEST_EVENT_DB, -21.0), quiet),
        ((-62.0, FAINTEST_EVENT_DB), faint),
    ]);
    (is_learned || random.chance(0.95)).then_some(random.uniform(least..most))
}

fn voiced(whole: Range<usize>, music: MusicRole, has_television: bool, random: &mut Rng) -> Range<usize> {
    let Range { start, end } = whole;
    let turn = random.usize(start + (end - start) / 3..end - (end - start) / 4);
    if music == MusicRole::Alone {
        return match random.u8(..10) {
            0..5 => turn..end,
            5..8 => start..turn,
            _ => end..end,
        };
    }
    // Heard first, a television could not be told from a lone speaker far from the microphone.
    if has_television || random.chance(0.3) {
        return start..if random.chance(if has_television { 0.5 } else { 0.1 }) {
            turn
        } else {
            end
        };
    }
    // Were a long wait for the first word mostly filled with music, any noise there would pass for an intro.
    if music == MusicRole::None && random.chance(0.15) {
        return if random.chance(0.25) { end..end } else { turn..end };
    }
    start + to_samples(random.uniform(0.0..1.6))..if random.chance(0.1) { turn.max(end * 2 / 3) } else { end }
}

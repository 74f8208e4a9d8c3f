//! Applies a block's parameter changes, and cuts the block at each.
//!
//! nice-plug would do the same, but it also queues a task for each change, which takes a lock and may allocate.

use std::ptr::null_mut;

use nice_plug::prelude::ParamPtr;
use nice_plug::wrapper::vst3::vst3::ComRef;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::{kResultOk, tresult};

use crate::realtime::MAX_CHANNELS;

/// More than there are parameters.
const MAX_QUEUES: usize = 32;

/// One parameter's changes in a block.
struct Queue<'a> {
    points: ComRef<'a, IParamValueQueue>,
    parameter: ParamPtr,
    next_point: i32,
}

impl Queue<'_> {
    /// Applies the changes up to `offset`, and returns the offset of the next.
    fn apply_until(&mut self, offset: i32) -> Option<i32> {
        // SAFETY: the queue lasts for the block, and the parameter for the instance.
        unsafe {
            while self.next_point < self.points.getPointCount() {
                let mut point_offset = 0;
                let mut value = f64::NAN;
                self.points.getPoint(self.next_point, &mut point_offset, &mut value);
                if point_offset > offset {
                    return Some(point_offset);
                }
                if value.is_finite() {
                    self.parameter
                        ._internal_set_normalized_value(value.clamp(0.0, 1.0) as f32);
                }
                self.next_point += 1;
            }
        }
        None
    }
}

/// The main bus of one direction, from some sample on.
struct ShiftedBus {
    channels: [*mut f32; MAX_CHANNELS],
    bus: Option<AudioBusBuffers>,
}

impl ShiftedBus {
    /// # Safety
    ///
    /// `buses` must be null or hold `count` buses, whose channels are at least `offset` long.
    unsafe fn new(buses: *const AudioBusBuffers, count: i32, offset: i32) -> Self {
        let mut channels = [null_mut(); MAX_CHANNELS];
        // SAFETY: the caller's promise.
        let bus = unsafe { buses.as_ref() }.filter(|_| count > 0).copied();
        let bus = bus.and_then(|mut bus| {
            bus.numChannels = bus.numChannels.clamp(0, MAX_CHANNELS as i32);
            for (index, channel) in channels[..bus.numChannels as usize].iter_mut().enumerate() {
                // SAFETY: the caller's promise. The plugin accepts no other size of sample.
                *channel = unsafe {
                    let pointers = std::ptr::NonNull::new(bus.__field0.channelBuffers32)?;
                    std::ptr::NonNull::new(pointers.add(index).read())?
                        .add(offset as usize)
                        .as_ptr()
                };
            }
            Some(bus)
        });
        Self { channels, bus }
    }

    /// The pointer and the count for a [`ProcessData`].
    fn as_buses(&mut self) -> (*mut AudioBusBuffers, i32) {
        let Some(bus) = &mut self.bus else {
            return (null_mut(), 0);
        };
        bus.__field0.channelBuffers32 = self.channels.as_mut_ptr();
        (bus, 1)
    }
}

/// Calls `process` for each stretch of `block` in which no parameter changes.
///
/// # Safety
///
/// `block` must be what a host passes to `process`, and `parameters` must be alive.
pub unsafe fn process_in_parts(
    block: &ProcessData,
    parameters: &[(ParamID, ParamPtr)],
    mut process: impl FnMut(&mut ProcessData) -> tresult,
) -> tresult {
    // SAFETY: the host's lists last for the block.
    let mut queues: [Option<Queue>; MAX_QUEUES] = std::array::from_fn(|index| unsafe {
        let changes = ComRef::from_raw(block.inputParameterChanges)?;
        let points = ComRef::from_raw(
            ((index as i32) < changes.getParameterCount()).then(|| changes.getParameterData(index as i32))?,
        )?;
        let id = points.getParameterId();
        Some(Queue {
            points,
            parameter: parameters.iter().find(|(known, _)| *known == id)?.1,
            next_point: 0,
        })
    });
    let mut apply_until = |offset: i32| {
        queues
            .iter_mut()
            .flatten()
            .filter_map(|queue| queue.apply_until(offset))
            .min()
    };
    let mut result = kResultOk;
    let mut start = 0;
    while start < block.numSamples && result == kResultOk {
        let end = apply_until(start).map_or(block.numSamples, |next| next.min(block.numSamples));
        let mut part = *block;
        // SAFETY: the host's channels hold the whole block.
        let mut input = unsafe { ShiftedBus::new(block.inputs, block.numInputs, start) };
        // SAFETY: as above.
        let mut output = unsafe { ShiftedBus::new(block.outputs, block.numOutputs, start) };
        (part.inputs, part.numInputs) = input.as_buses();
        (part.outputs, part.numOutputs) = output.as_buses();
        part.numSamples = end - start;
        part.inputParameterChanges = null_mut();
        result = process(&mut part);
        start = end;
    }
    // A block with no samples only delivers values, and some hosts put a last point just past the end.
    apply_until(i32::MAX);
    result
}

//! The plugin's part of a saved project: the parameters, and one field, `VERSION:BASE64-PROFILE`.

use base64::prelude::{BASE64_STANDARD, Engine};
use nice_plug::params::persist::{PersistentField, deserialize_field, serialize_field};
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use super::parameters::Parameters;
use super::store::Store;
use crate::Profile;

const FIELD: &str = "kalmer";
const VERSION: u32 = 1;
/// Marks a field that [`make_loadable`] has replaced with its reason, since it cannot reach the plugin in any other way.
const REFUSAL: char = '!';

fn encode(profile: Option<&Profile>) -> String {
    format!(
        "{VERSION}:{}",
        BASE64_STANDARD.encode(profile.map(Profile::to_bytes).unwrap_or_default())
    )
}

fn decode(field: &str) -> Result<Option<Profile>, String> {
    let parts = field
        .split_once(':')
        .and_then(|(version, profile)| Some((version.parse::<u32>().ok()?, profile)));
    match parts.ok_or("it has no version")? {
        (VERSION, "") => Ok(None),
        (VERSION, profile) => {
            let bytes = BASE64_STANDARD.decode(profile).map_err(|_| "its profile is damaged")?;
            Profile::from_bytes(&bytes).map(Some).map_err(|error| error.to_string())
        }
        (version, _) => Err(format!("it has format version {version}; update Kalmer to open it")),
    }
}

impl PersistentField<'_, String> for Store {
    fn set(&self, field: String) {
        match field
            .strip_prefix(REFUSAL)
            .map_or_else(|| decode(&field), |reason| Err(reason.to_owned()))
        {
            Ok(profile) => self.set_profile(profile),
            Err(reason) => self.report_error(format!("The saved state was not loaded: {reason}")),
        }
    }

    fn map<F: Fn(&String) -> R, R>(&self, read: F) -> R {
        read(&encode(self.profile().as_ref()))
    }
}

/// Readies a state for the framework, which would take any value and cannot refuse. Numbers are brought into range, and a
/// parameter that was added after the state was saved gets its default. A damaged or newer state is emptied, so that
/// the current settings stay.
pub fn make_loadable(state: &mut PluginState) {
    let field = state
        .fields
        .get(FIELD)
        .and_then(|field| deserialize_field::<String>(field).ok());
    if let Err(reason) = decode(&field.unwrap_or_default()) {
        state.params.clear();
        state.fields.insert(
            FIELD.into(),
            serialize_field(&format!("{REFUSAL}{reason}")).unwrap_or_default(),
        );
        return;
    }
    let parameters = Parameters::default();
    for (id, parameter, _) in parameters.param_map() {
        // SAFETY: the pointer is into `parameters`, which outlives this loop.
        let plain = |normalised: f32| unsafe { parameter.preview_plain(normalised) };
        // SAFETY: as above.
        let default = plain(unsafe { parameter.default_normalized_value() });
        let value = state.params.entry(id).or_insert(match parameter {
            ParamPtr::FloatParam(_) => ParamValue::F32(default),
            ParamPtr::IntParam(_) | ParamPtr::EnumParam(_) => ParamValue::I32(default as i32),
            ParamPtr::BoolParam(_) => ParamValue::Bool(default > 0.5),
        });
        match value {
            ParamValue::F32(value) => *value = value.clamp(plain(0.0), plain(1.0)),
            ParamValue::I32(value) => *value = (*value).clamp(plain(0.0) as i32, plain(1.0) as i32),
            _ => {}
        }
    }
}

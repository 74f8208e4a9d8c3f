-- Builds an Ardour project with Kalmer on one track, and automates Learn and Iterations.
local folder, rate = assert(os.getenv("KALMER_PROJECT")), 48000

AudioEngine:set_backend("None (Dummy)", "", "")
assert(create_session(folder, "take", rate))
local track = Session:new_audio_track(1, 1, nil, 1, "Voice", ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal, true):front()
local kalmer = ARDOUR.LuaAPI.new_plugin(Session, "Kalmer", ARDOUR.PluginType.VST3, "")
assert(not kalmer:isnil(), "Ardour did not find Kalmer")
track:add_processor_by_index(kalmer, 0, nil, true)

-- Each point is a time in seconds, and whether the control goes to the top of its range or the bottom.
local function automate(name, points)
  local plugin = kalmer:to_insert():plugin(0)
  for index = 0, plugin:parameter_count() - 1 do
    if plugin:parameter_label(index) == name then
      local _, list, range = ARDOUR.LuaAPI.plugin_automation(kalmer, index)
      list:set_interpolation(Evoral.InterpolationStyle.Discrete)
      for _, point in ipairs(points) do
        list:add(Temporal.timepos_t(math.floor(point[1] * rate)), point[2] and range.upper or range.lower, false, false)
      end
      return
    end
  end
  error("no parameter " .. name)
end

automate("Learn", { { 0, false }, { 0.5, true }, { 1.5, false } })
automate("Iterations", { { 0, true }, { 4.5, false }, { 8, true } })
Session:save_state("", false, false, false, false, false)
close_session()

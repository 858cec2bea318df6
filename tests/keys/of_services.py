"""The keys that only the logger, `towline live` and the dashboard use."""

# By file and test, the keys whose effect it shows.
TESTS = {
    "test_framing.py": {"test_framing": ["Stream.terminator", "Stream.length", "Stream.sync", "Stream.idle"]},
    "test_storage.py": {"test_files_roll_on_the_records_utc": ["Log.roll", "Log.roll_mb"]},
    "test_logger_inputs.py": {
        "test_line_settings_locks_and_low_latency": ["Stream.port", "Stream.baud", "Stream.stop_bits", "Stream.flow"],
        "test_start_up_strings_at_each_connection_and_polling": ["Stream.startup", "Stream.poll"],
        "test_udp_to_many": ["Stream.interface"],
        "test_forwarding": ["Stream.forward", "Forward.to", "Forward.baud"],
    },
    "test_logger_faults.py": {
        "test_silence_and_the_wrong_instrument_are_reported": ["Stream.interval", "Stream.expect"],
        "test_a_disk_that_fills_loses_only_what_it_says_and_resumes": ["Log.buffer_mb"],
        "test_copy_mirrors_checksums_and_rolling_on_request": ["Log.copy", "Log.mirror", "Mirror.format", "Mirror.dir"],
        "test_only_allowed_keys_read_the_bus_from_other_computers": [
            "Bus.address",
            "Bus.remote",
            "RemoteBus.address",
            "RemoteBus.key",
            "RemoteBus.allowed",
        ],
    },
    "test_logger_settings.py": {
        "test_a_uart_is_given_its_data_bits_and_parity": ["Stream.data_bits", "Stream.parity"],
        "test_a_uart_raises_only_the_chosen_control_lines": ["Stream.rts", "Stream.dtr"],
        "test_text_for_an_instrument_is_paced": [
            "Stream.startup_delay",
            "Stream.character_delay",
            "Stream.poll_interval",
        ],
        "test_a_glog_mirror_uses_its_delimiter": ["Mirror.delimiter"],
        "test_the_reserve_is_in_megabytes": ["Log.reserve_mb"],
        "test_the_fallback_names_the_seconds_while_the_source_is_silent": ["Clock.fallback"],
        "test_the_pulse_is_the_chosen_edge_of_a_pps_device": ["Clock.edge"],
    },
    "test_live_navigation.py": {
        "test_lines_start_and_stop_by_themselves_and_land_in_the_line_log": ["Live.auto_lines"]
    },
    "test_live_service.py": {
        "test_two_loggers_and_the_fish_out_as_nmea_while_live_crashes": [
            "Live.loggers",
            "Live.key",
            "OtherLogger.address",
            "OtherLogger.key",
            "Live.output",
            "Output.object",
            "Output.to",
            "Output.sentences",
            "Output.talker",
        ],
        "test_beyond_loopback_actions_need_the_token": ["Dashboard.token"],
    },
    "test_watch_settings.py": {
        "test_live_publishes_at_its_address": ["Live.address"],
        "test_an_output_sets_its_ports_baud_rate": ["Output.baud"],
        "test_an_output_keeps_its_interval": ["Output.interval"],
        "test_the_dashboard_has_its_place_names_and_charts": [
            "Dashboard.host",
            "Dashboard.port",
            "Dashboard.names",
            "Dashboard.charts",
        ],
    },
    "test_logbook.py": {
        "test_a_mark_has_its_kind_author_positions_and_values": ["Watch.values", "Watch.mark", "MarkKind.kind"],
        "test_the_daily_report_and_the_handover_add_up": ["MarkKind.downtime"],
    },
    "test_logbook_processing.py": {"test_processing_follows_each_lines_status_and_corrections": ["Watch.process"]},
    "test_outputs.py": {
        "test_template_strings": [
            "Output.at_fix",
            "Output.at_line_start",
            "Output.at_line_end",
            "Output.at_mark",
            "Output.terminator",
        ],
        "test_a_text_goes_with_each_position": ["Output.text"],
    },
    "test_fixes.py": {
        "test_fixes_by_distance_go_out_as_the_ship_passes_their_places": ["Fixes.distance", "Fixes.first"],
        "test_fixes_by_time_fall_on_whole_multiples_of_the_interval": ["Fixes.interval"],
        "test_numbering_there_and_back": ["Fixes.numbering"],
        "test_the_object_of_the_fixes_need_not_be_the_one_that_is_steered": ["Fixes.object"],
        "test_a_line_or_a_time_can_have_other_fixes": ["Override.fixes"],
    },
    "../processing/test_changes_at_sea.py": {
        "test_fixes_number_the_p190_points_which_have_the_processed_positions": ["Project.p190_points"]
    },
    "test_modes.py": {
        "test_a_mode_sets_every_switch_and_survives_a_kill": [
            "Mode.name",
            "Mode.logged",
            "Mode.watched",
            "Mode.off",
            "Mode.others",
        ]
    },
    "test_zones.py": {
        "test_a_border_is_crossed_at_the_right_place_and_time": [
            "Zone.polygon",
            "Corner.lat",
            "Corner.lon",
            "Zone.buffer",
            "Zone.hysteresis",
            "Zone.hold",
        ],
        "test_what_people_and_borders_do_to_the_mode": ["Zone.name", "Zone.enter", "Zone.leave"],
        "test_polygons_on_the_globe": ["Zone.holes"],
        "test_polygons_from_map_files": ["Zone.file", "Zone.select"],
    },
    "test_map_content.py": {
        "test_a_sonars_range_may_change_by_line_and_within_one": ["Vessel.sonar_range", "Towed.sonar_range"]
    },
    "test_map_page.py": {
        "test_a_line_gives_coverage_as_wide_as_the_range_and_its_alarm_reaches_the_helm": ["Point.sonar_range"]
    },
    "test_helm.py": {
        "test_the_run_in_lies_so_many_metres_before_the_start": ["Live.run_in"],
        "test_the_speed_alarm_is_in_knots_and_only_on_a_line": ["Qc.least_knots", "Qc.most_knots"],
    },
    "test_live_rules.py": {"test_settings": ["Qc.off", "Qc.severity", "Qc.hold_off"]},
    "test_qc_limits.py": {
        "test_an_alarm_is_raised_just_beyond_its_limit": [
            "Qc.fix_qualities",
            "Qc.least_satellites",
            "Qc.most_hdop",
            "Qc.heading_difference",
            "Qc.least_altitude",
            "Qc.least_signal",
            "Qc.most_noise",
            "Qc.disk_hours",
            "Qc.range",
            "Range.column",
            "Range.min",
            "Range.max",
        ],
        "test_a_range_with_a_stream_spares_the_others": ["Range.stream"],
        "test_an_alarm_clears_when_its_cause_has_stayed_away_so_long": ["Qc.clear_after"],
    },
}

ELSEWHERE = {
    key: f"daemon/{file}::{test}" for file, tests in TESTS.items() for test, keys in tests.items() for key in keys
}

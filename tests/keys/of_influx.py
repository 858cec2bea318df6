"""The keys of `towline influx`."""

TESTS = {
    "test_a_user_and_a_retention_policy": ["url", "database", "retention_policy", "user", "password_file"],
    "test_the_api_of_influxdb_2": ["bucket", "org", "token_file"],
    "test_start_leaves_out_what_is_earlier": ["start"],
}

ELSEWHERE = {f"Influx.{key}": f"daemon/test_influx.py::{test}" for test, keys in TESTS.items() for key in keys}

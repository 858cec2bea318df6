"""`towline influx`: every value of the logs to InfluxDB.

It follows the logs and not the bus. The bus may drop messages, and so would need the logs as a second way in; with one
way, a point is the same whenever it is sent, and all that is owed is a place in each log.
"""

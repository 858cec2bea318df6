"""Magnetometer surveys, which `towline process` runs from `[[magnetometer]]`. For use on their own, `models` has the
fields of simple bodies, `normal` the Earth's field, and `picking` the window in which anomalies are picked.
"""

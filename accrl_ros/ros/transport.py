"""Having the nodes receive by UDP, so that one that is restarted always hears its topics.

Fast DDS carries messages within a computer through shared memory. After a node is killed, the
others may go on writing to the memory that it had, and its successor then hears nothing.
"""

import os
from pathlib import Path

_UDP_PROFILE = Path(__file__).with_name("fastdds_udp.xml")

# Fast DDS 3 renamed the variable, and the file that it looks for in the working folder.
_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"
_OLD_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_DEFAULT_FILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
_WITH_FAST_DDS_2 = ("humble", "iron", "jazzy")
_WITH_UDP = ("", "DEFAULT", "UDPv4")  # With other transports, data may not travel by UDP at all.


def profile_environment() -> dict[str, str]:
    """Return the variable that selects the UDP profile, unless the user has chosen otherwise."""
    if os.environ.get(_VARIABLE) or os.environ.get(_OLD_VARIABLE):
        return {}
    if any(Path(name).exists() for name in _DEFAULT_FILES):
        return {}
    if os.environ.get("FASTDDS_BUILTIN_TRANSPORTS", "") not in _WITH_UDP:
        return {}
    # Setting both will not do, since later distributions warn of the old variable.
    if os.environ.get("ROS_DISTRO") in _WITH_FAST_DDS_2:
        return {_OLD_VARIABLE: str(_UDP_PROFILE)}
    return {_VARIABLE: str(_UDP_PROFILE)}

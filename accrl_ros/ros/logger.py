"""The nodes' logger, which escapes the names that a line of the log quotes."""

import os
from typing import Any

from rclpy.impl import rcutils_logger

from accrl_ros.util.escaping import escaped

# rclpy keeps a severity and a throttle for each line that logs. It skips the files in this list
# when it looks for that line.
rcutils_logger._internal_callers.append(os.path.realpath(__file__))


class EscapingLogger(rcutils_logger.RcutilsLogger):
    def log(self, message: str, *arguments: Any, **keywords: Any) -> bool:
        return bool(super().log(escaped(message), *arguments, **keywords))

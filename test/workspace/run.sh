#!/usr/bin/env bash
# Follows "In a ROS workspace" of docs/install.md on Jazzy's wheels, and then learns over ROS.
set -eo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
system=$project/build/jazzy
workspace=$project/build/workspace

if ! python=$(PYENV_VERSION=3.12 "${PYTHON312:-python3.12}" -c 'import sys; print(sys.executable)')
then
  echo "This needs Python 3.12. If it is not on the PATH, name it in PYTHON312." >&2
  exit 1
fi

# This stands in for what apt installs. As the user's site, an environment sees it in the same way.
unset PYTHONPATH VIRTUAL_ENV
mkdir -p "$project/build" && touch "$project/build/COLCON_IGNORE"
if ! cmp -s "$project/test/workspace/jazzy.txt" "$system/installed.txt"; then
  "$python" -m venv --clear "$system"
  "$system/bin/pip" install --quiet --requirement "$project/test/workspace/jazzy.txt"
  cp "$project/test/workspace/jazzy.txt" "$system/installed.txt"
fi
export PATH=$system/bin:$PATH PYTHONUSERBASE=$system ROS_DISTRO=jazzy
export AMENT_PREFIX_PATH=$system CMAKE_PREFIX_PATH=$system
printf -v LD_LIBRARY_PATH ':%s' "$system"/lib/python3.12/site-packages/ros_*.libs
export LD_LIBRARY_PATH=$system/lib$LD_LIBRARY_PATH
export COLCON_DEFAULTS_FILE=/dev/null ROS_LOG_DIR=$workspace/log/ros

# Three commands of the recipe cannot be had here: rosdep needs apt, and `ros2` is not on PyPI.
git() {
  mkdir -p "$3"
  command git -C "$project" ls-files -z --cached --others --exclude-standard |
    tar -C "$project" --null --ignore-failed-read -T - -c | tar -C "$3" -x
}
rosdep() { :; }
ros2() { :; }

rm -rf "$workspace" && mkdir -p "$workspace" && cd "$workspace"
sed -n '/^## In a ROS workspace/,/^```$/p' "$project/docs/install.md" |
  sed -e '1,/^```sh$/d' -e '$d' -e 's/ && /\n/g' > recipe.sh
trap 'echo "Failed: $BASH_COMMAND" >&2; colcon test-result --verbose' ERR
. ./recipe.sh

python3 - <<'END'
import importlib.metadata, json, subprocess, sys, xml.etree.ElementTree
from pathlib import Path

versions = [importlib.metadata.version(name) for name in ("numpy", "coverage", "pydantic")]
assert sys.version_info[:2] == (3, 12) and versions[:2] == ["1.26.4", "7.4.4"], versions
assert Path("install/accrl/lib/accrl/learner").is_symlink()
results = [xml.etree.ElementTree.parse(file) for file in Path("build").rglob("*.xunit.xml")]
passed = sum(case.find("skipped") is None for tree in results for case in tree.iter("testcase"))
assert passed, "colcon test ran no test"

command = ["accrl", "sim", "office", "--processes", "3", "--moves", "3000", "--json"]
report = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
assert report["moves"] == 3000 and report["satisfaction"] > 0.9 * report["optimum"], report
print(f"{passed} tests passed, and over ROS it learned {report['satisfaction']:.3f}.")
END

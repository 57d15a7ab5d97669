cmake_minimum_required(VERSION 3.20)
project(accrl)

option(ACCRL_PIP "setup.py runs this build, and installs the Python code itself" OFF)

find_package(action_msgs REQUIRED)
find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)

include(cmake/ros_wheels.cmake)
foreach(package action_msgs builtin_interfaces service_msgs unique_identifier_msgs)
  drop_missing_includes(${package})
endforeach()

rosidl_generate_interfaces(${PROJECT_NAME}
  action/RunMission.action
  msg/Action.msg
  msg/AgentState.msg
  msg/BlockedMoves.msg
  msg/Changes.msg
  msg/LaserView.msg
  msg/Mission.msg
  msg/MissionStatus.msg
  msg/Observation.msg
  msg/RobotStatus.msg
  msg/Route.msg
  msg/StagePolicy.msg
  msg/StepDurations.msg
  msg/StepTaken.msg
  DEPENDENCIES action_msgs builtin_interfaces
)

# PyPI's ROS lacks tf2_msgs, so its one message is built too. That has the version 0.
if(NOT DEFINED ACCRL_HAS_TF2_MSGS)
  find_package(tf2_msgs 0.1 QUIET)
  set(ACCRL_HAS_TF2_MSGS ${tf2_msgs_FOUND})
endif()
if(NOT ACCRL_HAS_TF2_MSGS)
  include(ExternalProject)
  set(tf2_build "${CMAKE_CURRENT_BINARY_DIR}/tf2_msgs")
  ExternalProject_Add(tf2_message
    SOURCE_DIR "${CMAKE_CURRENT_SOURCE_DIR}/cmake/tf2_msgs"
    BINARY_DIR "${tf2_build}"
    CMAKE_ARGS
      -DBUILD_TESTING=OFF
      -DCMAKE_BUILD_TYPE=Release
      "-DCMAKE_INSTALL_PREFIX=${CMAKE_INSTALL_PREFIX}"
      "-DPython3_EXECUTABLE=${Python3_EXECUTABLE}"
    INSTALL_COMMAND ""
  )
  install(SCRIPT "${tf2_build}/cmake_install.cmake")
endif()

# Installs a program called `name` that runs `python -m` with these arguments.
function(install_runner name arguments destination)
  # --symlink-install links to this very file, so it needs the run bit itself.
  configure_file(cmake/run_module.sh.in "programs/${name}" @ONLY FILE_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/programs/${name}" DESTINATION "${destination}")
endfunction()

foreach(node brake example_base learner listener monitor observer performer robot simulator)
  install_runner(${node} "accrl_ros.ros ${node}" lib/${PROJECT_NAME})
endforeach()
install_runner(accrl accrl_ros lib/${PROJECT_NAME})

if(NOT ACCRL_PIP)
  ament_python_install_package(accrl_ros)
  install_runner(accrl accrl_ros bin)
endif()

# config/ has only a link to the Fast DDS profile, which the Python code needs beside it.
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE PATTERN fastdds_udp.xml EXCLUDE)
install(FILES accrl_ros/ros/fastdds_udp.xml DESTINATION share/${PROJECT_NAME}/config)

# The tests that show an install to work, and need only what package.xml names.
if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  foreach(file cli/test_check test_install ros/test_launch bags/test_recording)
    get_filename_component(name ${file} NAME)
    ament_add_pytest_test(${name} test/${file}.py TIMEOUT 900)
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

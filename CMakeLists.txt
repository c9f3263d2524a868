cmake_minimum_required(VERSION 3.16)
project(dio_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Exchange.msg
  msg/IntervalEstimate.msg
  msg/Measurement.msg
  msg/ZoneCheck.msg
  DEPENDENCIES builtin_interfaces std_msgs
)

# ament_python_install_package clashes with the generated package of the same name,
# so the sources are copied in beside the messages.
ament_get_python_install_dir(python_dir)
install(DIRECTORY dio_ros/ config DESTINATION ${python_dir}/${PROJECT_NAME}
  PATTERN "*.pyc" EXCLUDE PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
  PATTERN "*.pyc" EXCLUDE PATTERN "__pycache__" EXCLUDE)

foreach(node dio_agent dio_agents dio_markers dio_start dio_viewer plant_sim)
  install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()
install(PROGRAMS scripts/dio DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/dio DESTINATION bin)

if(BUILD_TESTING)
  # Against the installed package, the only place where the code and the messages meet.
  set(results ${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/pytest.xunit.xml)
  ament_add_test(pytest
    COMMAND ${Python3_EXECUTABLE} -m pytest ${CMAKE_CURRENT_SOURCE_DIR}/test
      -p no:cacheprovider --junit-xml=${results}
    RESULT_FILE ${results}
    WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}
    APPEND_ENV
      PYTHONPATH=${CMAKE_INSTALL_PREFIX}/${python_dir}
      AMENT_PREFIX_PATH=${CMAKE_INSTALL_PREFIX}
    APPEND_LIBRARY_DIRS ${CMAKE_INSTALL_PREFIX}/lib
    TIMEOUT 1800
  )
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

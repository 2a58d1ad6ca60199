# The installed command must start the Python that the package was built for.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS umid)
file(READ umid launcher)
string(REPLACE "/usr/bin/env python3" "${Python_EXECUTABLE}" launcher "${launcher}")
file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/umid" "${launcher}")
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/umid" DESTINATION bin)

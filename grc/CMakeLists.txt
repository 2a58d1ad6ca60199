set(definitions "${CMAKE_CURRENT_BINARY_DIR}/definitions")
add_custom_target(grc_definitions ALL
    COMMAND "${Python_EXECUTABLE}" "${CMAKE_CURRENT_SOURCE_DIR}/generate.py" "${definitions}"
    VERBATIM)

if(SKBUILD)
    # A wheel cannot reach Companion's folders; `umid install-blocks` copies from here.
    install(DIRECTORY "${definitions}/" DESTINATION "${package_dir}/grc")
else()
    install(DIRECTORY "${definitions}/" DESTINATION share/gnuradio/grc/blocks)
endif()

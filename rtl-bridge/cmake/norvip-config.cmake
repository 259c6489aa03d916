# The CMake package of norvip. It gives:
#
#   norvip::norvip   the C++ header and the library, which also serves the SystemVerilog modules
#   norvip_SV        the source of those modules, for verilate() or iverilog
#   norvip_VHDL      the source of the VHDL entities, for GHDL
#   norvip_VPI_DIR   the folder of the simulators' module, for `vvp -M` and GHDL's LD_LIBRARY_PATH

get_filename_component(_norvip_sources "${CMAKE_CURRENT_LIST_DIR}" DIRECTORY)
# A build from source has set this to where cargo's output goes.
if(NOT DEFINED _norvip_lib)
  set(_norvip_lib "${_norvip_sources}/lib")
endif()

set(norvip_SV "${_norvip_sources}/sv/norvip.sv" CACHE INTERNAL "")
set(norvip_VHDL "${_norvip_sources}/vhdl/norvip.vhd" CACHE INTERNAL "")
set(norvip_VPI_DIR "${_norvip_lib}" CACHE INTERNAL "")

if(NOT TARGET norvip::norvip)
  add_library(norvip::norvip STATIC IMPORTED GLOBAL)
  set_target_properties(norvip::norvip PROPERTIES
    IMPORTED_LOCATION "${_norvip_lib}/libnorvip.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_norvip_sources}/include"
    INTERFACE_COMPILE_FEATURES cxx_std_17
    INTERFACE_LINK_LIBRARIES "-pthread;${CMAKE_DL_LIBS};m")
endif()

unset(_norvip_sources)
unset(_norvip_lib)

# Links the system's FFTW if it is there, and otherwise falls back on Eigen's FFT.

if(LRGREEDY_FFTW)
  find_path(LRGREEDY_FFTW_INCLUDE fftw3.h)
  find_library(LRGREEDY_FFTW_DOUBLE fftw3)
  find_library(LRGREEDY_FFTW_SINGLE fftw3f)
endif()

if(LRGREEDY_FFTW AND LRGREEDY_FFTW_INCLUDE AND LRGREEDY_FFTW_DOUBLE AND LRGREEDY_FFTW_SINGLE)
  target_sources(lrgreedy PRIVATE cpp/src/fft/fftw.cpp)
  target_include_directories(lrgreedy SYSTEM PRIVATE ${LRGREEDY_FFTW_INCLUDE})
  target_link_libraries(lrgreedy PRIVATE ${LRGREEDY_FFTW_DOUBLE} ${LRGREEDY_FFTW_SINGLE})
else()
  if(LRGREEDY_FFTW)
    message(WARNING "FFTW was not found (Debian: libfftw3-dev). Using Eigen's slower FFT.")
  endif()
  target_sources(lrgreedy PRIVATE cpp/src/fft/eigen.cpp)
endif()

cmake_minimum_required(VERSION 3.24)
project(recover LANGUAGES CXX)

find_package(lrgreedy 0.1 REQUIRED)
add_executable(recover recover.cpp)
target_link_libraries(recover PRIVATE lrgreedy::lrgreedy)

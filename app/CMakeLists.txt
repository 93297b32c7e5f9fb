add_library(pipestab_solver STATIC
            solver/bicgstab.c solver/cg.c solver/cycle.c solver/deferral.c solver/factorise.c
            solver/gap_bound.c solver/monitor.c solver/overlap.c solver/pipe_bicgstab.c
            solver/pipe_cg.c solver/preconditioner.c solver/product_choice.c
            solver/propagation.c solver/replacement.c
            solver/settings.c solver/share.c solver/solve.c solver/solver.c solver/stopping.c
            solver/sums.c solver/sweep.c solver/vectors.c solver/workspace.c)
target_link_libraries(pipestab_solver PUBLIC pipestab_kernels pipestab_comm)

add_library(pipestab_problem STATIC
            problem/csr_operator.c problem/market_header.c problem/market_reader.c
            problem/number.c problem/problem.c problem/sparse_matrix.c problem/stencil_layout.c
            problem/stencil_operator.c problem/test_problems.c problem/text_reader.c
            problem/vector_files.c)
target_link_libraries(pipestab_problem PUBLIC pipestab_solver PRIVATE ZLIB::ZLIB)

add_executable(pipestab
               cli/arguments.c cli/command_overlap.c cli/command_solve.c cli/command_topology.c
               cli/machine.c cli/main.c cli/options.c cli/output_file.c cli/record.c
               cli/solve_record.c cli/values.c cli/watch.c)
target_link_libraries(pipestab PRIVATE pipestab_problem PkgConfig::JANSSON PkgConfig::POPT)

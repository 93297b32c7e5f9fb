%Mat Object: 1 MPI process
%  type: seqaij

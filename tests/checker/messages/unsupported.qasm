OPENQASM 3;
qubit q;
extern decode(bit) -> bit;

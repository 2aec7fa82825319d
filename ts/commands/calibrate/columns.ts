import type { Matrix } from "../../core/data";

export function selectColumns({ shape: [rows, columns], data }: Matrix, chosen: readonly number[]): Matrix {
  const selected = new Float32Array(rows * chosen.length);
  for (let row = 0; row < rows; row++)
    chosen.forEach((column, index) => (selected[row * chosen.length + index] = data[row * columns + column]!));
  return { shape: [rows, chosen.length], data: selected };
}

/** Below this many values, sorting is as quick as partitioning. */
const SORT_BELOW = 24;

/**
 * The value that sorting would put at `index`, in linear time. Moves it there, with nothing greater
 * before it and nothing smaller after it. `values` holds no NaN.
 */
export function select(values: Float64Array, index: number): number {
  let low = 0;
  let high = values.length - 1;
  // A peer chooses its timestamps, and so could force bad pivots: after too many rounds, sort.
  for (let rounds = 0; high - low >= SORT_BELOW && rounds < 40; rounds++) {
    const pivot = middleOf(
      values[low] ?? NaN,
      values[(low + high) >>> 1] ?? NaN,
      values[high] ?? NaN,
    );
    let left = low;
    let right = high;
    while (left <= right) {
      while ((values[left] ?? NaN) < pivot) left++;
      while ((values[right] ?? NaN) > pivot) right--;
      if (left > right) break;
      const moved = values[left] ?? NaN;
      values[left++] = values[right] ?? NaN;
      values[right--] = moved;
    }
    if (index <= right) high = right;
    else if (index >= left) low = left;
    else return pivot;
  }
  values.subarray(low, high + 1).sort();
  return values[index] ?? NaN;
}

function middleOf(a: number, b: number, c: number): number {
  return Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
}

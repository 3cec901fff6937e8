// C's conversions of finite numbers. C rounds an exact tie to the even digit; JavaScript rounds up.

const EXACT_DIGITS = 100;

/** `write` gives a number's digits with so many decimals, and perhaps an exponent after them. */
function halfToEven(write: (decimals: number) => string, decimals: number): string {
  if (!/[02468]\.?5(e|$)/.test(write(decimals + 1))) return write(decimals);
  const [digits = '', exponent] = write(EXACT_DIGITS).split('e');
  const cut = digits.indexOf('.') + 1 + decimals;
  if (!/^50*$/.test(digits.slice(cut))) return write(decimals);
  return digits.slice(0, cut).replace(/\.$/, '') + (exponent === undefined ? '' : `e${exponent}`);
}

/** `%.6f` */
export function fixed(value: number, decimals = 6): string {
  return halfToEven((count) => value.toFixed(count), decimals);
}

/** `%.6e` */
export function scientific(value: number, decimals = 6): string {
  const text = halfToEven((count) => value.toExponential(count), decimals);
  return text.replace(/(?<=e[+-])\d$/, '0$&');
}

/** `%.6g` */
export function general(value: number, digits = 6): string {
  const text = scientific(value, digits - 1);
  const exponent = Number(text.slice(text.indexOf('e') + 1));
  if (exponent < -4 || exponent >= digits) return text.replace(/\.?0*e/, 'e');
  return String(Number(text));
}

/** A 64-bit stamp, as owamp prints it. */
export const stampText = (stamp: bigint): string => String(stamp).padStart(20, '0');

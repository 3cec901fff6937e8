declare module 'snappyjs' {
  const snappy: { compress(bytes: Uint8Array): Uint8Array<ArrayBuffer> };
  export default snappy;
}

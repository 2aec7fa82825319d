// An audio thread has no TextDecoder or TextEncoder, with which wasm-bindgen passes strings.

class Decoder {
  decode(bytes = new Uint8Array(0)): string {
    return decodeURIComponent(Array.from(bytes, (byte) => `%${byte.toString(16).padStart(2, "0")}`).join(""));
  }
}

class Encoder {
  encode(text: string): Uint8Array {
    const parts = encodeURIComponent(text).match(/%..|./g) ?? [];
    return Uint8Array.from(parts, (part) => (part.length > 1 ? parseInt(part.slice(1), 16) : part.charCodeAt(0)));
  }
}

if (!("TextDecoder" in globalThis)) Object.assign(globalThis, { TextDecoder: Decoder, TextEncoder: Encoder });

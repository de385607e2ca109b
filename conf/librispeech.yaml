# ESPnet2's lists for LibriSpeech dev_other. Paths are relative to --data.
objective: wer
dev: {nbest: dev_other/decode, text: dev_other/text}
